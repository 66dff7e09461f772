"""Whether a stored study's numbers came out again, and if not, what changed."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import zip_longest
from typing import Any, Self

from drofolio.common.checks import listing
from drofolio.reports.results.stored import Stored
from drofolio.reports.store.differences import TOLERANCE, differences

_DIGESTS = {"holdings_sha256": "holdings", "prices_sha256": "prices"}


@dataclass(frozen=True)
class Verification:
    """What `verify` returns. It is true if the numbers hold.

    Attributes
    ----------
    holds : whether every stored figure came out again.
    differences : by table, what did not.
    changed_inputs : the data and the strategy code that are not what they were.
    changed_versions : the same for drofolio and its libraries.
    unchecked : stored tables that could not be made again.

    >>> print(Verification(True, {}, [], [], []))
    The numbers hold, to within 1e-06.
    No input changed.
    """

    holds: bool
    differences: dict[str, list[str]]
    changed_inputs: list[str]
    changed_versions: list[str]
    unchecked: list[str]

    @classmethod
    def of(cls, stored: Stored, fresh: Stored) -> Self:
        """Hold a study against the same one, run again."""
        old, new = stored.parquet_files(), fresh.parquet_files()
        found = {
            name: list(differences(old[name], new[name])) for name in sorted(old) if name in new
        }
        found = {name: phrases for name, phrases in found.items() if phrases}
        before, after = stored.manifest, fresh.manifest
        versions = [
            f"{name} {version} is now {after['versions'][name]}"
            for name, version in ({"core": "python"} | before["versions"]).items()
            if after["versions"].get(name, version) != version
        ]
        inputs = list(dict.fromkeys([*_changed_data(before, after), *_changed_code(before, after)]))
        return cls(not found, found, inputs, versions, sorted(old.keys() - new.keys()))

    @property
    def lines(self) -> list[str]:
        """All of it in words, the finding first."""
        lines = [f"The numbers hold, to within {TOLERANCE:g}." if self else "The numbers differ."]
        lines += [f"Changed: {change}." for change in self.changed_inputs] or ["No input changed."]
        lines += [f"{name}: {listing(found)}." for name, found in self.differences.items()]
        if self.changed_versions and not (self.holds or self.changed_inputs):
            lines.append(f"Software changed: {'; '.join(self.changed_versions)}.")
        return lines + [
            f"Not checked: {name}, which this run did not make." for name in self.unchecked
        ]

    def to_json(self) -> str:
        """The attributes as one JSON object."""
        return json.dumps(asdict(self), indent=2)

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        return "\n".join(self.lines)


def _changed_data(before: dict[str, Any], after: dict[str, Any]) -> Iterator[str]:
    for role in dict.fromkeys(each["role"] for each in (*before["inputs"], *after["inputs"])):
        old, new = ([s for s in m["inputs"] if s["role"] == role] for m in (before, after))
        for was, now in zip_longest(old, new):
            if was is None or now is None:
                yield f"the {role} {(was or now)['name']}, which only one of the two runs read"
            elif was["sha256"] != now["sha256"] and was.get("layout") != "derived":
                vintages = [each.get("vintage") for each in (was, now)]
                detail = f"SHA-256 {was['sha256'][:12]}, now {now['sha256'][:12]}"
                if all(vintages) and vintages[0] != vintages[1]:
                    detail = "vintage {}, now {}".format(*vintages)
                yield f"the {role.replace('_', '-')} in {now['source']} ({detail})"
    for key, name in _DIGESTS.items():
        if before["settings"].get(key) not in (None, after["settings"].get(key)):
            yield f"the {name}"


def _changed_code(before: dict[str, Any], after: dict[str, Any]) -> Iterator[str]:
    old, new = (manifest["settings"].get("strategy") for manifest in (before, after))
    pairs = zip_longest(old, new) if isinstance(old, list) and new else [(old, new)]
    yield from (f"the strategy {was}, now {now}" for was, now in pairs if was != now)
    for name in ("limits", "costs"):
        if before["settings"].get(name) != after["settings"].get(name):
            yield f"the {name} of your own"
