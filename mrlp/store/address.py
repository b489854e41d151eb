"""An address such as `s3://KEY:SECRET@bucket/my study?region=eu-west-1`, taken apart.

A URI parser will not do: half of all secret keys hold a slash, and a path may hold anything.
"""

import os
import re
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, unquote

from mrlp.errors import InputError

_KEYS = re.compile(r"([^/:?@]*)(?::(.*))?@", re.DOTALL)
_OPTIONS = re.compile(r"\?(\w+=.*)$")
_KEY_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_SHORTEST_KEY = 6  # hiding a shorter one would garble a message


@dataclass(frozen=True)
class Address:
    scheme: str
    bucket: str
    path: str
    options: dict[str, str] = field(repr=False)
    keys: tuple[str, str] | None = field(repr=False)

    @classmethod
    def parse(cls, text: str) -> "Address":
        scheme, _, rest = text.partition("://")
        keys = None
        if found := _KEYS.match(rest):
            if re.search("@.*/", found[2] or ""):  # either @ may be the one that ends the keys
                raise InputError(f"in an {scheme}:// address with keys, write each other @ as %40")
            keys, rest = (unquote(found[1]), unquote(found[2] or "")), rest[found.end() :]
        place, query, *_ = *_OPTIONS.split(rest), ""
        bucket, _, path = place.partition("/")
        if scheme == "s3" and not re.fullmatch(r"[\w.-]+", bucket):  # it may be a key, so not shown
            raise InputError("write the address as s3://BUCKET/PATH or s3://KEY:SECRET@BUCKET/PATH")
        path = "/".join(filter(None, unquote(path).split("/")))
        return cls(scheme, bucket, path, dict(parse_qsl(query)), keys)

    def __str__(self) -> str:
        return f"{self.scheme}://{self.bucket}/{self.path}".rstrip("/")

    def without_keys(self, text: str) -> str:
        """Some gateways repeat a key in their errors."""
        keys = [key for key in self.keys or () if len(key) >= _SHORTEST_KEY]
        for key in sorted([*keys, *keys_in_environment()], key=len, reverse=True):
            text = text.replace(key, "...")
        return text


def keys_in_environment() -> list[str]:
    keys = (os.environ.get(name, "") for name in _KEY_VARIABLES)
    return [key for key in keys if len(key) >= _SHORTEST_KEY]
