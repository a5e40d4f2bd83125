"""The times that --since and --until take."""

import re
import time
from datetime import UTC, datetime

from resolver.errors import InvalidSetting

_AGO = re.compile(r"now(?:-([0-9]{1,6})([smhd]))?")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def milliseconds(text: str) -> int:
    """Since the epoch. A time with no zone is in UTC."""
    if ago := _AGO.fullmatch(text):
        seconds = time.time() - (int(ago[1]) * _SECONDS[ago[2]] if ago[1] else 0)
    else:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            raise InvalidSetting(
                f"{text!r} is not a time in ISO 8601, such as 2026-01-31T09:00Z, nor one such as now-30m"
            ) from None
        seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return max(0, round(seconds * 1000))
