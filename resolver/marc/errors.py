"""What can go wrong with one record. None of these stops a file."""

from resolver.errors import ResolverError


class UnreadableRecord(ResolverError):
    """The fields of a record cannot be told apart. The message is a clause: "it is cut short"."""


class UnreadableField(UnreadableRecord):
    """One field cannot be decoded. The record's other fields can still be read and edited."""


class CannotHold(ResolverError):
    """The record's encoding, its serialisation or MARC's length limits cannot hold what was asked."""
