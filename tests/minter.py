"""A minter that follows the rules of Wellcome's, so far as predecessors go."""


class Failed(Exception):
    pass


class Minter:
    def __init__(self, merged=True):
        self.merged = merged
        self.ids = {}
        """The public ID of each source identifier."""

    def mint(self, works):
        """The Works are one batch. Returns the source identifiers that they have."""
        predecessors = {}
        for holder in holders_in(works):
            source, predecessor = (
                self._identity(holder.get(key)) for key in ("sourceIdentifier", "predecessorIdentifier")
            )
            if predecessors.setdefault(source, predecessor) != predecessor:
                raise Failed(f"{source} has two predecessors")
            if predecessor and predecessor not in self.ids:
                raise Failed(f"{predecessor} was never minted")
        for source, predecessor in predecessors.items():
            self.ids.setdefault(source, self.ids[predecessor] if predecessor else len(self.ids))
        return set(predecessors)

    def _identity(self, identifier):
        if identifier is None:
            return None
        kind = "Concept" if self.merged else identifier["ontologyType"].replace("Genre", "Concept")
        return identifier["identifierType"]["id"], identifier["value"], kind


def holders_in(value):
    """Those of concepts."""
    if isinstance(value, dict):
        if value.get("sourceIdentifier", {}).get("ontologyType") not in (None, "Work"):
            yield value
        value = list(value.values())
    if isinstance(value, list):
        for each in value:
            yield from holders_in(each)
