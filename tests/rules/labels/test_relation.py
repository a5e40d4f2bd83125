import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from resolver.authorities.holdings import Holdings
from resolver.rules.facts import Facts
from resolver.rules.heading import Heading, Part, Relation
from resolver.rules.labels import relate
from tests.rules.labels.shelf import ask, heading, record

# The catalogue's label, how the record stands to it, and the record's label.
SIGNS = {"=": Relation.SAME, ">": Relation.BROADER, "<": Relation.NARROWER, "!": Relation.DIFFERENT}

PEOPLE = """
Maimonides, Moses, 1135- = Maimonides, Moses, 1135-1204
Maimonides, Moses = Maimonides, Moses, 1135-1204
Maimonides = Maimonides, Moses, 1135-1204
Moses Maimonides (1135–1204) = Maimonides, Moses, 1135-1204
Maimonedes, Moses, 1135 -1204 = Maimonides, Moses, 1135-1204
Maimonides, Moses, 1820-1890 ! Maimonides, Moses, 1135-1204
Maimonides, Moses, 1135-1205 ! Maimonides, Moses, 1135-1204
Maimonides, Moses, b. 1820 ! Maimonides, Moses, -1204
Muḥammad, Prophet, d. 632 = Muḥammad, Prophet, -632
Porta, Giambattista della, 1535?-1615 = Porta, Giambattista della, approximately 1535-1615
Della Porta, Giambattista, ca. 1538-1615 = Porta, Giambattista della, approximately 1535-1615
Orta, Garcia de, 16th cent. = Orta, Garcia de, active 16th century
Orta, Garcia de, 1501-1568 = Orta, Garcia de, active 16th century
Orta, Garcia de, 1801-1868 ! Orta, Garcia de, active 16th century
Hemādri, fl. 1260-1309 = Hemādri, active 1260-1309
Hippocrates, 460-377 B.C. = Hippocrates, 460 B.C.-377 B.C.
Smith, John, 1920 January 5- ! Smith, John, 1920 March 9-
Winnicott, D. W. = Winnicott, D. W. (Donald Woods), 1896-1971
Winnicott, Donald Woods = Winnicott, D. W. (Donald Woods), 1896-1971
D.W. Winnicott = Winnicott, D. W. (Donald Woods), 1896-1971
Winnicott, Derek W. ! Winnicott, D. W. (Donald Woods), 1896-1971
Winnicott, D. W. (Derek Woods) ! Winnicott, D. W. (Donald Woods)
Darwin, Charles Robert, 1809-1882 = Darwin, Charles, 1809-1882
Shekspir, Wiliam, 1564-1616 = Shakespeare, William, 1564-1616
Marlowe, Christopher, 1564-1616 ! Shakespeare, William, 1564-1616
Shakespeare, John, 1564-1616 ! Shakespeare, William, 1564-1616
Smith, Joan, 1950- ! Smith, John, 1950-
Ehrhardt, Matthias Ecker- = Ecker-Ehrhardt, Matthias
James, Henry ! Henry, James
Bachman, L. Joseph = Bachman, Leon Joseph
Martin, J. Animal magnetism examined > Martin, J.
Berkeley, George, 1685-1753. Siris. > Berkeley, George, 1685-1753
Ibn al-Suwaydī, 1203 or 1204-1291. al-Tadhkirah > Ibn al-Suwaydī, 1204-1291
Solinus, C. Julius, active 3rd century? Polyhistor. > Solinus, C. Julius, active 3rd century?
Stoppard, Miriam. 50 plus lifeguide. > Stoppard, Miriam
Darwin, Erasmus ! Darwin, Charles, 1809-1882
Smith, John A. ! Smith, John B.
Smith, Joan ! Smith, John
Ries, Kernell G., III = Ries, Kernell G., III, 1955-
Ries, Kernell G., II ! Ries, Kernell G., III
Li, Anna ! Lian, Na
Smith, AL = Smith, A.L.
Johnson, Eric ! Johnston, Eric
Nightingale, Florance = Nightingale, Florence, 1820-1910
Darwin, Charls = Darwin, Charles, 1809-1882
Darwin, Frances ! Darwin, Francis
Mistral, Gabriel ! Mistral, Gabriela
Smith, John (Architect), 1950- ! Smith, John (Poet), 1950-
Smith, John, Jr., 1950- ! Smith, John, Sr., 1950-
Curie, Marie, 1867-1934, éditeur scientifique = Curie, Marie, 1867-1934
CURIE, MARIE, 1867-1934, AUTHOR. = Curie, Marie, 1867-1934
Curie, Marie, 1867-1934. Former owner. = Curie, Marie, 1867-1934
Fowles, John, 1926-2005. Collector > Fowles, John, 1926-2005
Sir William Osler = Osler, William, Sir, 1849-1919
Osler, William, 1849-1919, former owner. = Osler, William, Sir, 1849-1919
Denny, Charles Storrow, 1911- author, editor. = Denny, Charles Storrow, 1911-2002
Minard, James P., writer of introduction. = Minard, James P.
Minard, James P., Verfasser = Minard, James P.
Denny, Charles, 1911-2002, Verfasser = Denny, Charles, 1911-2002
Holmes, Oliver, Jr. ! Holmes, Oliver, Sr.
Henry VIII = Henry VIII, King of England, 1491-1547
Henry VII, King of England ! Henry VIII, King of England, 1491-1547
Henry IV, King of France ! Henry IV, King of England
Mueller, Anna = Müller, Anna
Dostoevsky, Fyodor, 1821-1881 = Dostoyevsky, Fyodor, 1821-1881
Tolstoi, Lev, 1828-1910 = Tolstoĭ, Lev, graf, 1828-1910
Толстой, Лев, 1828-1910 = Tolstoy, Leo, graf, 1828-1910
Чехов, Антон, 1860-1904 ! Tolstoy, Leo, graf, 1828-1910
Чехов, Антон ! Толстой, Лев
魯迅 ! 魯藜
夏目, 漱石 = 夏目漱石, 1867-1916
김, 구 = 김구, 1876-1949
عل\u06cc، محمد = علي، محمد
MÃ¼ller, Anna = Müller, Anna
Smith, John, 1950- prf = Smith, John, 1950-
魯迅，1881～1936 = 魯迅, 1881-1936
ياسين، قيس، 1950- = ياسين, قيس
פראנקלין, בנימין, 1790־1706 = Franklin, Benjamin, 1706-1790
\u200fפראנקלין, בנימין,\u200f \u202a1706-1790\u202c = Franklin, Benjamin, 1706-1790
Andrews, Wm. L., 1837-1920 = Andrews, William Loring, 1837-1920
Lincoln, Abraham, Pres. U.S., 1809-1865 = Lincoln, Abraham, 1809-1865
Cardenal Martínez, Ernesto, 1925- = Cardenal, Ernesto, 1925-2020
Cardenal Martínez, Ernesto ! Cardenal, Ernesto
Abū Ḥāmid Muḥammad al-Ghazzālī, 1058-1111 = Ghazzālī, 1058-1111
Smith, J., 1950- ! Jones, J. Smith, 1950-
Abd al-Ghani an-Nabulusi = ʻAbd al-Ghanī al-Nābulusī
Maimonides, Moses, 1135-1204. Maqālah fī sināʾat al-mantiq. > Maimonides, Moses, 1135-1204
Maimonides, Moses, 1135-1204 Guide of the perplexed > Maimonides, Moses, 1135-1204
Benesch, Franz, 1892- Geburtshilfe bei Rind und Pferd. > Benesch, Franz, 1892-1974
Comer, Ronald J. Abnormal psychology. > Comer, Ronald J.
Lawrence, D. H. Poems > Lawrence, D. H. (David Herbert), 1885-1930
Galen, author. On the therapeutic method. > Galen
Pseudo Aristotele., De coloribus., Latin > Pseudo-Aristotele
Orwell, George, 1903-1950. 1984 > Orwell, George, 1903-1950
Monro, Alexander, 1697-1767. Treatise on anatomy. ! Monro, Alexander, 1773-1859
Taney, Roger Brooke, 1777-1864 - Statues > Taney, Roger Brooke, 1777-1864
Doyle, Brian (Translator) ! Doyle, Brian (Illustrator)
Doyle, Brian (Editor) ! Doyle, Brian (Architect)
Doyle, B. (Brian) (Author) ! Doyle, B. (Brian) (Translator)
Doyle, Brian (Translator), translator. = Doyle, Brian (Translator)
Doyle, Brian (editor) = Doyle, Brian (Architect)
Doyle, Brian [Editor] = Doyle, Brian (Architect)
Curie, Marie, 1867-1934 (Author) = Curie, Marie, 1867-1934
Anspach, Charles Le Roy, 1895- = Anspach, Charles L. (Charles Le Roy), 1895-
Anspach, Charles LeRoy = Anspach, Charles L. (Charles Le Roy), 1895-
Anspach, Charles Lewis, 1895- ! Anspach, Charles Le Roy, 1895-
Allen, Edward Payson, 1839-1909 = Allen, Mr. (Edward Payson), 1839-1909
Fletcher, Mr. (Duncan Upshaw) = Fletcher, Duncan Upshaw, 1859-1936
Allen, Edward Payson, 1870-1931 ! Allen, Mr. (Edward Payson), 1839-1909
Allen, Edgar ! Allen, Mr. (Edward Payson)
Gates, William, Sr. ! Gates, Bill (William), Jr.
Doolittle, Hilda, 1886-1961 = H. D. (Hilda Doolittle), 1886-1961
Smith, A. ! Smith, John (Architect)
Churchill, Winston, 1874-1965 ! Churchill, Winston, 1874-1965 (Spirit)
Todd, Michael, 1909-1958 ! Todd, Mike, 1909-1958
Todd, Michael, 1909- ! Todd, Mike, 1909-1958
Todd, Martha, 1909-1958 ! Todd, Mike, 1909-1958
Todd, Michael, active 16th century ! Todd, Miles, active 16th century
Stokes, Elizabeth Dilling, 1894-1966 ! Dilling, Elizabeth Kirkpatrick, 1894-1966
Stokes, Elizabeth Dilling ! Dilling, Elizabeth Kirkpatrick, 1894-1966
Stokes, Elizabeth, 1894-1966 ! Dilling, Elizabeth, 1894-1966
ابن السويدي، 1203 أو 1204-1291 = Ibn al-Suwaydī, 1203 or 1204-1291
ابن السويدي، 1291-1204 او 1203 = Ibn al-Suwaydī, 1203 or 1204-1291
אבן עזרא, אברהם, 1089 או 1092־1167 = Ibn Ezra, Abraham, 1089 or 1092-1167
Рублев, Андрей, ок. 1360-1430 = Rublev, Andreĭ, approximately 1360-1430
ابن السويدي، 1213 أو 1214-1288 ! Ibn al-Suwaydī, 1203 or 1204-1291
Kierkegaard, Sren = Kierkegaard, Søren, 1813-1855
Kierkegaard, S?ren = Kierkegaard, Søren, 1813-1855
Waesa, Lech = Wałęsa, Lech, 1943-
Mller, Anna = Møller, Anna
Miller, Anna ! Møller, Anna
"""
WORKS = """
Bach, Johann, 1685-1750. Suites; arr. = Bach, Johann, 1685-1750. Suites; arranged
Bach, Johann, 1685-1750. Suites, BWV 1007; arr. > Bach, Johann, 1685-1750. Suites, BWV 1007
Bach, Johann, 1685-1750. Suites < Bach, Johann, 1685-1750. Suites; arr.
Bach, Johann, 1685-1750, arr. = Bach, Johann, 1685-1750
Homer. < Homer. Iliad. Slovak
Homer. Iliad < Homer. Iliad. Slovak
Homer. Iliad. Slovak > Homer. Iliad
Homer. Iliad. Slovenian ! Homer. Iliad. Slovak
Homer. Odyssey ! Homer. Iliad
United States, Guam U.S. Workforce Act = United States. Guam U.S. Workforce Act
Homer Iliad = Homer. Iliad
Karo, Joseph, 1488-1575. Kesef mishneh = Karo, Joseph ben Ephraim, 1488-1575. Kesef mishneh
Ray, John, 1627-1705. Historia. Teil 2 ! Ray, John, 1627-1705. Historia. Teil 3
"""
BODIES = """
Judicial Conference of the U.S. = Judicial Conference of the United States
Pharmaceutical Society of Gt. Brit. = Pharmaceutical Society of Great Britain
Wellcome Trust, London = Wellcome Trust (London, England)
Wellcome Trust, Paris ! Wellcome Trust (London, England)
National Library of Medicine (US) = National Library of Medicine (U.S.)
Olympic Games, 14th, London, 1948 = Olympic Games (14th : 1948 : London, England)
Olympic Games 1948 : London, England) = Olympic Games (14th : 1948 : London, England)
Olympic Games, London, 2012 ! Olympic Games (14th : 1948 : London, England)
United States. Dept. of Defense, issuing body. = United States. Department of Defense
U.S. Department of Defense = United States. Department of Defense
Geological Survey = Geological Survey (U.S.)
Geological Survey (Canada) ! Geological Survey (U.S.)
Sony Music, production company, broadcaster. = Sony Music (Firm)
The Wellcome Trust = Wellcome Trust (London, England)
Burroughs Wellcome & Co. = Burroughs Wellcome and Company
St. Thomas's Hospital (London) = Saint Thomas's Hospital (London, England)
United States. Congress. House > United States. Congress
United States. Congress < United States. Congress. House
United States. Congress. House ! United States. Congress. Senate
United States. Congress. House ! House
Vermont. Department of Health ! Virginia. Department of Health
United States. Army. Division, 1st ! United States. Army. Division, 2nd
United States. Army. Division, 2d = United States. Army. Division, 2nd
Dental Congress (3rd : 1900 : Paris) = Dental Congress (3rd : 1900 : Paris, France)
Dental Congress 1900 : Paris, France) = Dental Congress (1900 : Paris, France)
Dental Congress (4th : 1904 : Paris) ! Dental Congress (3rd : 1900 : Paris, France)
Wellcome Trust (Author) = Wellcome Trust (London, England)
Kansas City Southern Railway = Kansas City Southern Railway Company
Jones Henry Engineers Limited = Jones & Henry Engineers
Kaiser Motors Company ! Kaiser Motors Corporation
Copper Range Company ! Copper Range Railroad Company
Virginia ! Virginia Company
Acme (Ohio) ! Acme Company (Texas)
United States. Army. Signal ! United States. Army. Signal Company
Michigan. Governor (1983- : Blanchard) = Michigan. Governor (1983-1991 : Blanchard)
Michigan. Governor (1983-1991 : Blanchard) = Michigan. Governor (1983- : Blanchard)
Michigan. Governor (1991- : Blanchard) ! Michigan. Governor (1983-1991 : Blanchard)
Michigan. Governor (1983- : Engler) ! Michigan. Governor (1983-1991 : Blanchard)
United States. President (1885-1889 : Cleveland) ! United States. President (1893-1897 : Cleveland)
Anti-saloon League of Ohio ! Ohio Anti-Saloon League
National Archive on Computerized Data = National Archive of Computerized Data
Miami University ! University of Miami
Republican National Committee ! National Republican Committee
Anti-saloon League of Iowa ! Ohio Anti-Saloon League
College of Architecture + Urban Planning = College of Architecture and Urban Planning
St. Anne's Church (Detroit, Mich.) ! Ste. Anne's Church (Detroit, Mich.)
Sainte Anne's Church (Detroit, Mich.) = Ste. Anne's Church (Detroit, Mich.)
Michigan Diabetes Research Center ! University of Michigan. Diabetes Research Center
Department of Natural Resources ! Michigan. Department of Natural Resources
Senate ! United States. Congress. Senate
Ohio Diabetes Research Center ! University of Michigan. Diabetes Research Center
Survey Research Center (Berkeley, Calif.) ! University of Michigan. Survey Research Center
"""
PLACES = """
Dexter (Mich. : Township) = Dexter Township (Mich.)
Shelby Township (Macomb County, Mich.) = Shelby (Macomb County, Mich. : Township)
Bridges - Michigan - Dexter (Township) > Dexter Township (Mich.)
Dexter (Mich.) ! Dexter Township (Mich.)
Dexter (Mich. : Village) ! Dexter Township (Mich.)
Dexter (Minn. : Township) ! Dexter Township (Mich.)
Grenada ! Granada (Spain)
Colombia ! Columbia
Grenada (Spain) = Granada (Spain)
Kbenhavn (Denmark) = København (Denmark)
Troms\ufffd = Tromsø (Norway)
Leith (Edinburgh) ! Edinburgh
Glasgow = Glasgow (Scotland)
Glasgow, Scotland = Glasgow (Scotland)
Glasgow (Strathclyde, Scotland) = Glasgow (Scotland)
Glasgow (Ky.) ! Glasgow (Scotland)
London, Eng. = London (England)
Mill Creek (Del.) = Mill Creek (Del. and Md.)
Portland, Oregon = Portland (Or.)
Portland (Oregon) = Portland (Or.)
Portland (Me.) ! Portland (Or.)
Charleston (Va.) ! Charleston (W. Va.)
Washington (State) ! Washington (D.C.)
Granada (Spain : Province) ! Granada (Spain)
Spain - Granada = Granada (Spain)
Spain--Granada (Province) = Granada (Spain : Province)
@Nicaragua - @Granada ! Granada (Spain)
Hospitals - @Spain - @Granada > Granada (Spain)
Hospitals - @Nicaragua - @Granada ! Granada (Spain)
Bridges - Washington (State) - Seattle > Seattle (Wash.)
Bridges - Maine - Portland ! Portland (Or.)
Iceland ! Ireland
Prussia ! Russia
Iran ! Iraq
Korean ! Korea
Australian ! Australia
Argentin = Argentina
"""
TOPICS = """
History of anatomy ! Anatomy--history
Anatomy of history ! Anatomy--history
World War, 1939-1945, in art > World War, 1939-1945
World War, 1939-1945, on postage stamps > World War, 1939-1945
MEDICINE. = Medicine
Civilization, Islamic. = Islamic civilization
Medicine, History of = History of medicine
Philosophy of history ! History of philosophy
Tamil Langauge = Tamil language
Paediatric haematology = Pediatric hematology
Catalogues = Catalogs
Child = Children
Women &amp; children = Women and children
Neoplasms / drug therapy > Neoplasms
Input/output ! Input
Sonatas (Violin and piano) ! Sonatas (Piano)
Bible. N.T. - Criticism = Bible. New Testament--Criticism
Bible. O.T. - Criticism ! Bible. New Testament--Criticism
Bible. O.T. Genesis - Commentaries > Bible. Genesis--Commentaries
Health care = Healthcare
Hospital = Hospitals
anatomy and histology = anatomy & histology
Quran = Qurʼan
Hospitals ! Hospitals, Psychiatric
Hospitals, Psychiatric ! Hospitals
Hypotension ! Hypertension
Microeconomics ! Macroeconomics
Vitamin A ! Vitamin B
Interleukin-12 ! Interleukin-13
Factor VII ! Factor VIII
C++ (Computer program language) ! C (Computer program language)
Mercury (Roman deity) ! Mercury (Planet)
कला ! काल
中華人民共和國 ! 中華人民共和党
Time--Measurement = Time measurements
Hospitals - Spain - Granada > Hospitals
Hospitals -- Spain > Spain
Hospitals < Hospitals--Spain
Hospitals - Granada (Spain) = Hospitals--Spain--Granada
Malaria - Africa - history > Malaria--history
Volcanoes - Iceland ! Volcanoes--Ireland
Arab-Israeli conflict - 1993- - Influence = Arab-Israeli conflict--1993---Influence
COVID-19 Pandemic, 2020---Influence. = COVID-19 Pandemic, 2020-2023--Influence
World War, 1914-18 = World War, 1914-1918
World War, 1914-1918 ! World War, 1939-1945
Poland - History - 1945- = Poland--History--1945-1980
Poland - History - 1980-1989 ! Poland--History--1945-1980
Art - 19th century ! Art--20th century
Art, Modern, 19th century ! Art, Modern, 20th century
Peru-Foreign relations-1871-1918 = Peru--Foreign relations--1871-1918
Peru|Foreign relations|1871-1918 = Peru--Foreign relations--1871-1918
Peru|Foreign relations|1871-1919 ! Peru--Foreign relations--1871-1918
Jazz 2001-2010 = Jazz--2001-2010
Fiction, 20th century = Fiction--20th century
Canons, fugues, etc. [Clavichord] = Canons, fugues, etc. (Clavichord)
Roswell Incident, Roswell, NM, 1947 = Roswell Incident, Roswell, N.M., 1947
Egypt - History - 332-30 BC = Egypt--History--332-30 B.C.
Copyright - Audiovisual materials = Copyright--Audio-visual materials
Plant vriuses = Plant viruses
Ningaloo Reef (WA) = Ningaloo Reef (W.A.)
Footandmouth disease - Spain > Foot-and-mouth disease
Endo-13-beta-Xylosidase ! Endo-1,3-beta-Xylosidase
Diyala River (Iran & Iraq) = Diyala River (Iran and Iraq)
Diyala River (Iran & Peru) ! Diyala River (Iran and Iraq)
Sonatas (Violin & piano) = Sonatas (Violin and piano)
3DP (Three-dimensional printing) ! Three-dimensional printing
Clickers (Student response systems) - Spain ! Student response systems
Clickers (Student response systems) ! Systems
Pigs (Animals) in art ! Animals
Orange (California) ! California
Grenada ! Granada (Spain)
Hospitals - @Grenada ! Hospitals--Granada
Medicene = Medicine
Limited partnership ! Partnership
American Civil War (1861-1865) = American Civil War (United States : 1861-1865)
World War (1939-1945) = World War, 1939-1945
Revolution (1848) ! Revolution (France : 1789-1799)
"""


def examples(table, kind, concept_type):
    for line in table.strip().splitlines():
        sign = next(sign for sign in SIGNS if f" {sign} " in line)
        ours, theirs = line.split(f" {sign} ")
        value = "sh00000001" if kind == "topic" else "n00000001"
        yield pytest.param(heading(ours, concept_type), value, theirs, kind, SIGNS[sign], id=line)


@pytest.mark.parametrize("typed", [True, False], ids=["typed", "untyped"])
@pytest.mark.parametrize(
    ("ours", "value", "label", "kind", "expected"),
    [
        *examples(PEOPLE, "personal", "Person"),
        *examples(WORKS, "name-title", "Agent"),
        *examples(BODIES, "corporate", "Organisation"),
        *examples(PLACES, "geographic", "Place"),
        *examples(TOPICS, "topic", "Concept"),
    ],
)
def test_labels_alone_give_the_relation(ours, value, label, kind, expected, typed):
    assert ask(relate, ours, record(value, label, kind if typed else None)) is expected


@pytest.mark.parametrize(
    ("ours", "theirs", "rival"),
    [
        ("Mercury", "Mercury (Planet)", "Mercury"),
        ("Mercury - Toxicology", "Mercury (Planet)", "Mercury"),
        ("Art", "Arts", "Art"),
        ("Library school", "School library", "Library school"),
        ("Rose", "Rosé", "Rose"),
        ("Wine - Georgia", "Wine--Georgia (Republic)", "Georgia"),
        ("History - Philosophy", "Philosophy--History", "History--Philosophy"),
        ("Poland - History - 1945-", "Poland--History--1945-1980", "Poland--History--1945-"),
        ("Time measurement", "Time--Measurement", "Time measurement"),
        ("Smith, John, author.", "Smith, John, 1580-1631", "Smith, John"),
    ],
)
def test_leniency_stops_at_another_records_label(ours, theirs, rival):
    own = record("sh00000001", theirs)
    assert ask(relate, heading(ours), own) is not Relation.DIFFERENT
    assert ask(relate, heading(ours), own, records=[record("n00000002", rival)]) is Relation.DIFFERENT


@pytest.mark.parametrize(
    "other",
    [
        record("D008131", "London"),
        record("sj00000002", "London"),
        record("n00000002", "London", deprecated=True),
        record("n00000002", "London (Ont.)", variants=("London",)),
    ],
)
def test_only_a_current_heading_of_the_same_vocabulary_is_a_rival(other):
    assert (
        ask(relate, heading("London"), record("n79005665", "London (England)"), records=[other])
        is Relation.SAME
    )


def test_a_real_label_of_another_vocabulary_is_no_typo():
    own, other = record("sh00000001", "Perineal nerve"), record("D010543", "Peroneal Nerve")
    assert ask(relate, heading("Peroneal nerve"), own, records=[other]) is Relation.DIFFERENT


def test_two_records_with_one_label_are_both_the_same():
    records = [record("sh85061212", "History"), record("sh99005024", "History")]
    assert {ask(relate, heading("history"), each, records=records) for each in records} == {Relation.SAME}


@pytest.mark.parametrize(
    ("ours", "expected"),
    [
        ("Slaves.", Relation.VARIANT),
        ("Slaves - Brazil", Relation.BROADER),
        ("奴隸", Relation.VARIANT),
        ("Slavs", Relation.DIFFERENT),
    ],
)
def test_variants_count_as_labels(ours, expected):
    own = record("sh85123347", "Enslaved persons", variants=("Slaves", "奴隸"))
    assert ask(relate, heading(ours), own, records=[own, record("sh85123343", "Slavs")]) is expected


@pytest.mark.parametrize(
    ("ours", "expected"),
    [
        ("Толстой, Лев, 1828-1910", Relation.VARIANT),
        ("Tolstoi, Leo, 1828-1910, author.", Relation.VARIANT),
        ("Leo Tolstoy", Relation.SAME),
        ("Tolstoj, Leo, 1828-1910", Relation.SAME),
    ],
)
def test_a_listed_variant_is_a_variant_however_like_the_label(ours, expected):
    variants = ("Толстой, Лев, граф, 1828-1910", "Tolstoi, Leo, 1828-1910", "Leo Tolstoy")
    own = record("n79068416", "Tolstoy, Leo, graf, 1828-1910", "personal", variants=variants)
    assert ask(relate, heading(ours, "Person"), own) is expected


def test_a_compound_with_a_renamed_part_is_a_variant():
    main = record("sh85123347", "Enslaved persons", variants=("Slaves",))
    compound = record("sh00000001", "Enslaved persons--Education")
    assert ask(relate, heading("Slaves - Education"), compound, records=[main]) is Relation.VARIANT
    assert ask(relate, heading("Slaves - Education"), compound) is Relation.DIFFERENT


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ("Koran", "Qurʼan", Relation.VARIANT),
        ("Prophets in the Koran", "Prophets in the Qurʼan", Relation.VARIANT),
        ("Koran - Readings - History", "Qurʼan--Readings", Relation.BROADER),
        ("Hadeeth", "Ḥadīth", Relation.VARIANT),
        ("Korean", "Qurʼan", Relation.DIFFERENT),
        ("Koran - Readings", "Qurʼan--Theology", Relation.DIFFERENT),
        ("Bolls", "Bulls", Relation.DIFFERENT),
    ],
)
def test_a_word_romanised_with_marks_can_be_spelled_by_ear(ours, theirs, expected):
    assert ask(relate, heading(ours), record("sh00000001", theirs)) is expected


def test_a_spelling_by_ear_that_is_another_records_label_is_that_record():
    own, other = record("sh00000001", "Sūra"), record("sh00000002", "Sora")
    assert ask(relate, heading("Sora"), own, records=[other]) is Relation.DIFFERENT


@pytest.mark.parametrize(
    ("ours", "theirs", "variants", "rival"),
    [
        ("Slaves", "Slavs", (), "Enslaved persons"),
        ("Colonoscopies", "Colonoscopes", (), "Colonoscopy"),
        ("Anemia (Plant)", "Anemia", (), "Anemia (Ferns)"),
        ("Deaf", "Deaf people (Jewish law)", ("Deaf (Jewish law)",), "Deaf people"),
    ],
)
def test_leniency_stops_at_another_subjects_variant(ours, theirs, variants, rival):
    own = record("sh00000001", theirs, variants=variants)
    other = record("sh00000002", rival, variants=(ours,))
    assert ask(relate, heading(ours), own) is not Relation.DIFFERENT
    assert ask(relate, heading(ours), own, records=[other]) is Relation.DIFFERENT


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("Grand Lodge of Michigan", "Freemasons. Grand Lodge of Michigan"),
        ("Kansas City Southern Railway", "Kansas City Southern Railway Company"),
        ("National Archive on Computerized Data", "National Archive of Computerized Data"),
    ],
)
def test_a_body_passes_in_other_words_until_they_are_another_bodys(ours, theirs):
    own, ask_for = record("n00000001", theirs, "corporate"), heading(ours, "Organisation")
    assert ask(relate, ask_for, own) is Relation.SAME
    assert ask(relate, ask_for, own, records=[record("n00000002", ours)]) is Relation.DIFFERENT
    assert ask(relate, heading(ours), record("sh00000001", theirs, "topic")) is Relation.DIFFERENT


@pytest.mark.parametrize("role", ["Translator", "Illustrator", "Author", "Editor"])
def test_an_occupation_in_brackets_names_its_own_record(role):
    ours, dated = f"Doyle, Brian ({role})", record("n00000001", "Doyle, Brian, 1956-2017", "personal")
    records = [record("n00000002", ours, "personal")]
    assert ask(relate, heading(f"{ours}, author.", "Person"), dated, records=records) is Relation.DIFFERENT


def test_a_label_that_is_the_records_is_the_same_whatever_its_concepts_add():
    ours = Heading("Chronically ill", "Concept", (Part("Chronically ill"), Part("Personal narratives")))
    assert ask(relate, ours, record("sh85025397", "Chronically ill")) is Relation.SAME


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ("La Chanson de Roland", "Chanson de Roland", Relation.SAME),
        ("Camus, Albert, 1913-1960. L'étranger", "Camus, Albert, 1913-1960. Étranger", Relation.SAME),
        ("Beowulf [sound recording]", "Beowulf", Relation.SAME),
        ("Water-supply paper ; no. 12", "Water-supply paper", Relation.SAME),
        ("Serial set ; pt. 1-2", "Serial set", Relation.SAME),
        ("Bach, Johann. Suites, violoncello", "Bach, Johann. Suites, cello", Relation.SAME),
        ("Bible. O.T. Psalms", "Bible. Psalms", Relation.VARIANT),
        ("Homer. Selections. English", "Homer. Works. Selections. English", Relation.VARIANT),
        ("Bible. O.T. Psalms", "Bible", Relation.BROADER),
        ("Bible. O.T. English", "Bible. English", Relation.BROADER),
        ("Bible. N.T. Luke", "Bible. John", Relation.DIFFERENT),
        ("Beowulf [Old English]", "Beowulf", Relation.DIFFERENT),
        ("Bulletin (Ohio ; 1901)", "Bulletin (Iowa)", Relation.DIFFERENT),
    ],
)
def test_a_title_passes_with_what_catalogues_add_and_in_its_older_form(ours, theirs, expected):
    assert ask(relate, heading(ours), record("n00000001", theirs, "title")) is expected


def test_a_place_keeps_its_article():
    assert ask(relate, heading("El Salvador", "Place"), record("n00000001", "Salvador")) is Relation.DIFFERENT


def test_concepts_supply_what_the_label_omits():
    ours = Heading("Hospitals", "Concept", (Part("Hospitals"), Part("history")))
    assert ask(relate, ours, record("D006761Q000266", "Hospitals--history")) is Relation.SAME


@pytest.mark.parametrize(
    "label", ["Müller, Anna.", "müller, anna", unicodedata.normalize("NFD", "Müller, Anna, author."), ""]
)
def test_equal_and_blank_labels_need_no_look_up(label):
    lookup = relate(Heading(label), record("n50034502", "Müller, Anna"), Facts(Holdings("1", {})))
    with pytest.raises(StopIteration) as finished:
        next(lookup)
    assert finished.value.value is Relation.SAME


PIECES = [
    "Art",
    "a",
    "B.",
    "Spain",
    "1900",
    "19th century",
    "d. ",
    "-",
    "--",
    " - ",
    ", ",
    ". ",
    " (",
    ")",
    "魯",
    "\u0301",
]
LABELS = st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=10).map("".join)


@given(LABELS, LABELS, st.sampled_from(["personal", "topic", None]))
def test_any_text_gets_a_relation_and_is_the_same_as_itself(ours, theirs, kind):
    own = record("n00000001", theirs, kind)
    assert isinstance(ask(relate, heading(ours, "Person"), own), Relation)
    assert ask(relate, Heading(theirs + " "), own) is Relation.SAME
