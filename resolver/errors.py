"""The failures that reach a user. The command line prints their message, with no traceback."""


class ResolverError(Exception):
    """A failure whose message says what happened and where. It never holds a secret."""


class InvalidInput(ResolverError):
    """A file that cannot be read. The message names the file, the place and the cause."""


class InvalidSetting(ResolverError):
    """A setting that is wrong, or that a server refuses. Waiting will not cure it."""


class StoreUnavailable(ResolverError):
    """The store gave no answer: it is down, slow, or missing an index or a shard. Try again later."""


class KafkaUnavailable(ResolverError):
    """The brokers are down or slow, or have refused something. Try again later."""
