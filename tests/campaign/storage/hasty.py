"""The `campaign` command with the waits for a URL cut short.

If the file named by `HOLD` exists, an upload stops between two of its blocks, says so in the file
`<HOLD>.reached`, and goes on when the first file is gone.
"""

import os
import time
from pathlib import Path

from campaign import driver
from campaign.cli import main
from campaign.storage.remote import claims, mirror
from campaign.storage.remote.objects import Objects

WAITS = [
    (claims, "BEAT_SECONDS", 0.3),
    (claims, "LEASE_SECONDS", 4.0),
    (mirror, "UPLOAD_SECONDS", (0.3, 0.3)),
    (driver, "_CUBE_EVERY", 0.5),
    (driver, "_CUBE_SHARE", 0.5),
]


def _write_and_hold(self, contents, write=Objects.write):
    write(self, contents)
    hold = Path(os.environ["HOLD"])
    if hold.exists() and any(name.startswith("blocks/") for name in contents):
        hold.with_suffix(".reached").touch()
        while hold.exists():
            time.sleep(0.02)


if __name__ == "__main__":
    for setting in WAITS:
        setattr(*setting)
    Objects.write = _write_and_hold
    main()
