"""What the contract raises."""


class InvalidRecord(ValueError):
    """A record as a whole is not a MARC 21 bibliographic record. A bad `$0` never causes this."""


class BrokenContract(AssertionError):
    """A transformer's Work is not what the resolver relies on."""

    def __init__(self, problems: list[str]) -> None:
        super().__init__(problems)
        self.problems = problems
        """Each is a JSON Pointer, a colon, and what is wrong there."""

    def __str__(self) -> str:
        return "\n".join(self.problems)
