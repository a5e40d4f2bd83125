from contextlib import closing

import pytest

from resolver.authorities.reading import Twins, join_twins
from tests.authorities.samples import mads_line, read

PLACE = mads_line("n00000066", "Marienstatt (Germany)", "Geographic")
TWIN = mads_line("n00000066-781", "Germany--Marienstatt", bflc_marcKey="181  $zGermany$zMarienstatt")
OTHERS = mads_line("n00000067", "Atlantis", "Geographic") + mads_line("n00000068-781", "Ohio--Akron")


@pytest.mark.parametrize("pieces", [[TWIN + PLACE], [PLACE, OTHERS, TWIN], [TWIN, OTHERS, PLACE]])
def test_a_twin_reaches_its_place_wherever_it_stands(pieces):
    loaded = []
    with closing(Twins()) as twins:
        for piece in [*pieces, OTHERS]:
            records, waiting = join_twins(read(piece))
            twins.add(waiting)
            loaded += records
        loaded += [place for places in twins.joined() for place in places]
        assert not list(twins.joined())
    forms = {each.id: each.subdivision_form for each in loaded}
    assert forms == {"n00000066": ("Germany", "Marienstatt"), "n00000067": ()}
