import getpass
import os
import re
import sys
from pathlib import Path

from fxdetect.cli.options import Force, OptionalOutput, parse_span
from fxdetect.cli.terminal import say
from fxdetect.errors import InputError


def run(
    study: str,
    /,
    *,
    output: OptionalOutput = None,
    user: str | None = None,
    channels: str | None = None,
    span: str | None = None,
    unit: str = "",
    base_url: str | None = None,
    timeout: float = 60.0,
    force: Force = False,
) -> None:
    """Fetch a study from iEEG.org.

    Args:
        study: The study's name on the portal.
        output: The EDF+ file to write. Default: STUDY.edf.
        user: The account's name. Default: IEEG_USER. The password comes from IEEG_PASSWORD, or a prompt.
        channels: The channels to fetch, by name. Default: all at the commonest rate.
        span: The part to fetch, in seconds. Default: all.
        unit: The unit of the values, which the portal does not confirm.
        base_url: The address of the service, if it is not the portal's.
        timeout: Seconds to wait for each reply. Default: 60.
    """
    from fxdetect._util.output import is_as_written, record_as_written
    from fxdetect.io.ieeg.study import BASE_URL, download

    path = output or Path(re.sub(r"[^\w-]+", "_", study) + ".edf")
    if path.is_file() and not (force or is_as_written(path)):
        raise InputError(f"{path}: exists already; name another file with -o, or give --force")
    if not (user := user or os.environ.get("IEEG_USER")):
        raise InputError("the portal needs an account; give --user, or set IEEG_USER")
    chosen = parse_span(span)
    if not (password := os.environ.get("IEEG_PASSWORD")):
        if not sys.stdin.isatty():
            raise InputError("there is no terminal to ask for the password on; set IEEG_PASSWORD")
        password = getpass.getpass("iEEG.org password: ")
    download(
        study,
        path,
        user=user,
        password=password,
        channels=channels,
        span=chosen,
        unit=unit,
        base_url=base_url or BASE_URL,
        timeout_s=timeout,
    )
    record_as_written(path)
    say(f"{path} is written")
