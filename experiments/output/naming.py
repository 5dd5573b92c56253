"""Names of output files, from text that a user chose."""

import hashlib
import re

_LONGEST = 100
_PLAIN = re.compile(rf"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w[\w.+-]{{0,{_LONGEST - 1}}}", re.ASCII | re.IGNORECASE)


def file_stem(name: str) -> str:
    """A plain name as it is. Any other loses what a file system or a shell would act on, and gains a digest."""
    if _PLAIN.fullmatch(name):
        return name
    digest = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:8]
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', name)[:_LONGEST]}_{digest}"
