"""An experiment and its folder of logs. The logs are the only record of what has been flown."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timezone
from itertools import product
from pathlib import Path
from typing import Any

from flight.controllers.catalogue import make_table
from flight.errors import InputError
from flight.logbook.load import load_info
from flight.mission.campaign.experiment import Experiment, Maneuver
from flight.mission.campaign.folder import check_writable, exclusive
from flight.mission.campaign.variant_checks import checked_variants
from flight.mission.campaign.variants import Variant
from flight.params import Params
from flight.params.layers import flattened
from flight.params.relevance import is_incidental

_LOG_NAME = re.compile(r"(\d{4,9})-.*\.ulg")


@dataclass(frozen=True)
class _Attempt:
    """One log: an attempt at one maneuver of some campaign."""

    path: Path
    info: dict[str, Any]

    @property
    def completed(self) -> bool:
        return self.info.get("outcome") == "completed"


class Campaign:
    """Takes up the campaign in `folder` that has the same experiment, parameters and backend, or begins one.

    A `one_off` that is complete begins again, and does not keep other experiments out of its folder.
    """

    def __init__(
        self, experiment: Experiment, params: Params, backend: str, folder: Path, one_off: bool = False
    ) -> None:
        self.experiment, self.params, self.folder = experiment, params, folder
        self.one_off, self.maneuvers = one_off, experiment.maneuvers()
        self.variants = checked_variants(experiment, params)
        self.tables = {each: make_table(own, each.entry.controller) for each, own in self.variants.items()}
        self._identity = {
            "experiment": experiment.name,
            "seed": experiment.seed,
            "plan": _digest([_planned(maneuver) for maneuver in self.maneuvers]),
            "planned": len(self.maneuvers),
            "one_off": int(one_off),
            "backend": backend,
        }
        # For the logs to come. Resuming does not compare them.
        self.remarks: dict[str, Any] = {"notes": experiment.notes or None}
        # So that a refusal to resume can name the reference that has changed.
        self._digests = {str(each): each.digest for each in experiment.references}
        self.remarks["reference_digests"] = " ".join(self._digests.values()) or None
        self._attempts: list[_Attempt] = []
        self._unread: list[Path] = []
        self._last_number = 0
        self.number = self._take_up(self._scan())  # tells it from the folder's other campaigns
        self._earlier = len(self._attempts)

    def pending(self) -> list[Maneuver]:
        done = {attempt.info["index"] for attempt in self._read() if attempt.completed}
        return [maneuver for maneuver in self.maneuvers if maneuver.index not in done]

    def next_flight(self) -> tuple[Params, list[Maneuver]]:
        """The pending maneuvers that can share a flight with the first, and the flight's own parameters."""
        pending = self.pending()
        first = pending[0].variant
        alike = [each for each in pending if each.variant.flight_overrides == first.flight_overrides]
        return first.flight_params(self.params), alike

    def logs(self) -> list[Path]:
        """One for each maneuver: its completed log, or else its last attempt since this object was made."""
        attempts = self._read()
        chosen = attempts[self._earlier :] + [attempt for attempt in attempts if attempt.completed]
        by_index = {attempt.info["index"]: attempt.path for attempt in chosen}
        return [by_index[index] for index in sorted(by_index)]

    def next_log(self, maneuver: Maneuver) -> tuple[Path, dict[str, Any]]:
        """The path and the info of a new attempt."""
        reference, variant = maneuver.reference, maneuver.variant
        label = re.sub(r"[^A-Za-z0-9.+-]+", "-", variant.entry.name)  # safe in a file name everywhere
        self._last_number += 1
        path = self.folder / f"{self._last_number:04d}-{label}_{reference.slug}.ulg"
        self._unread.append(path)
        return path, self._identity | {
            **self.remarks,
            "campaign": self.number,
            "index": maneuver.index,
            "repeat": maneuver.repeat,
            "controller": variant.entry.name,
            "selector": variant.entry.controller.label,
            **(variant.entry.file.info(self.variants[variant]) if variant.entry.file else {}),
            "variant": json.dumps(variant.varied) if variant.varied else None,
            "entry_params": json.dumps(variant.entry.params) if variant.entry.params else None,
            **reference.info(),
            "started": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        }

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Makes the folder, and has it to itself for one flight. Raises InputError if it cannot."""
        check_writable(self.folder)
        with exclusive(self.folder):
            if any(number > self._last_number for number, _ in self._numbered_logs()):
                raise InputError(f"{self.folder}: another run has added logs meanwhile; run this one again")
            yield

    def _read(self) -> list[_Attempt]:
        self._attempts += filter(None, map(self._attempt_at, self._unread))
        self._unread.clear()
        return self._attempts

    def _numbered_logs(self) -> list[tuple[int, Path]]:
        matches = filter(None, (_LOG_NAME.fullmatch(path.name) for path in self.folder.glob("*.ulg")))
        return sorted((int(match[1]), self.folder / match[0]) for match in matches)

    def _scan(self) -> dict[int, list[_Attempt]]:
        """The attempts in the folder, oldest first, by the number of their campaign."""
        campaigns: dict[int, list[_Attempt]] = {}
        for number, path in self._numbered_logs():
            self._last_number = number
            if attempt := self._attempt_at(path):
                campaigns.setdefault(attempt.info["campaign"], []).append(attempt)
        return campaigns

    def _attempt_at(self, path: Path) -> _Attempt | None:
        """None for a file that is missing, is not ours, or is too damaged to say what it is."""
        try:
            info = load_info(path)
            info["params"] = json.loads(info["params"])
        except (KeyError, ValueError):
            return None
        is_whole = {"campaign", "index", *self._identity} <= info.keys() and isinstance(info["params"], dict)
        is_whole = is_whole and isinstance(info["planned"], int) and info["index"] in range(info["planned"])
        return _Attempt(path, info) if is_whole else None

    def _take_up(self, campaigns: dict[int, list[_Attempt]]) -> int:
        obstacle = None
        for number, attempts in sorted(campaigns.items(), reverse=True):
            info = attempts[0].info
            done = len({attempt.info["index"] for attempt in attempts if attempt.completed})
            difference = self._difference(attempts)
            if not difference and (done < info["planned"] or not info["one_off"]):
                self._attempts = attempts
                return number
            if 0 < done < info["planned"] and not info["one_off"]:
                obstacle = f"{info['experiment']!r} ({done} of {info['planned']} flown), {difference}"
        if obstacle:
            raise InputError(
                f"{self.folder}: holds the unfinished campaign {obstacle}; "
                "resume it with the command that began it, or choose another --out"
            )
        return max(campaigns, default=0) + 1

    def _difference(self, attempts: list[_Attempt]) -> str | None:
        """How the campaign that these logs belong to differs from this one."""
        info = attempts[0].info
        for key in ("experiment", "backend", "seed"):
            if info[key] != self._identity[key]:
                return f"whose {key} is {info[key]!r}, not {self._identity[key]!r}"
        if any(info[key] != value for key, value in self._identity.items()):
            return (
                self._changed_file(attempts)
                or self._changed_reference(info)
                or "which has other pairs, controllers, gains, repeats or order"
            )
        flown = {self.maneuvers[each.info["index"]].variant: each.info["params"] for each in attempts}
        return next(filter(None, (self._changed_value(*each) for each in flown.items())), None)

    def _changed_file(self, attempts: list[_Attempt]) -> str | None:
        for file, attempt in product(self.experiment.files, attempts):
            if (
                attempt.info.get("selector") == file.label
                and attempt.info.get("controller_digest") != file.hex_digest
            ):
                return f"which began before the code in {file.path} was changed"
        return None

    def _changed_reference(self, info: dict[str, Any]) -> str | None:
        before = str(info.get("reference_digests", "")).split()
        if changed := [name for name, digest in self._digests.items() if digest not in before]:
            return f"which began before the reference {changed[0]!r} was changed or added"
        return "which has more references" if len(before) > len(self._digests) else None

    def _changed_value(self, variant: Variant, logged: dict[str, Any]) -> str | None:
        before, now = flattened(logged), flattened(self.variants[variant].model_dump(mode="json"))
        for key in now | before:
            # A key that came with a later format version cannot have been set otherwise. A gain of a user's
            # controller is absent while it has its default.
            is_comparable = key.startswith("controllers.") or (key in before and key in now)
            differs = is_comparable and before.get(key) != now.get(key)
            if differs and not is_incidental(key, (before, now), str(self._identity["backend"])):
                return f"whose {key} is {before.get(key, 'not set')}, not {now.get(key, 'its default')}"
        return None


def _planned(maneuver: Maneuver) -> list[Any]:
    """A plain controller is described as in format version 1, so that old campaigns resume."""
    variant, label = maneuver.variant, maneuver.variant.entry.controller.label
    is_plain = variant.entry.name == label and not variant.overrides
    own = [] if is_plain else [variant.entry.name, sorted(variant.overrides.items())]
    code = [file.digest, file.reading.gains] if (file := variant.entry.file) else []
    return [*maneuver.reference.identity, label, *own, *code]


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]
