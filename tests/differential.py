"""Makes one random call without the patch and in each of its modes, and compares the outcomes."""

import importlib
import warnings
from typing import NamedTuple
from unittest import mock

import numpy as np
from random_calls import MAKERS, PLANAR_PROPERTIES, PROPERTIES, Draw

from morpho._patch import modes
from morpho._patch.families import served_regions
from morpho._patch.reporting import ledger, report
from morpho._patch.serving import corrections
from morpho._patch.serving.call import REFUSALS, Call, Declined
from morpho._patch.serving.server import Server
from morpho._patch.targets import NAMES


def described(value, is_exact=True):
    """Return all that a caller can see of a value, in a form that `==` compares."""
    if isinstance(value, np.ndarray | np.generic):
        array = np.asarray(value)
        if array.dtype.hasobject:
            content = described(list(array.flat), is_exact)
        elif array.dtype == bool:
            content = (array.view("u1") if is_exact else array.view("u1") != 0).tolist()
        else:
            content = np.where(array != array, None, array.astype(object)).tolist()
        return type(value).__name__, str(array.dtype), array.shape, content
    if isinstance(value, tuple | list):
        return type(value).__name__, [described(item, is_exact) for item in value]
    if isinstance(value, dict):
        return described(list(value.items()), is_exact)
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state
    if hasattr(value, "in_values"):
        return type(value), described((value.in_values, value.out_values))
    if hasattr(value, "__array__") and not isinstance(value, type):
        return type(value).__name__, described(np.asarray(value), is_exact)
    return type(value).__name__, "nan" if value != value else value


def _arrays_in(value):
    if isinstance(value, tuple | list | dict):
        items = value.values() if isinstance(value, dict) else value
        return [array for item in items for array in _arrays_in(item)]
    return [value] if isinstance(value, np.ndarray) else []


def _read(region):
    def value_of(name):
        try:
            return getattr(region, name)
        except Exception as error:
            return type(error)

    return described({name: value_of(name) for name in PROPERTIES + PLANAR_PROPERTIES})


def _watch_everything(server, _unannounced, watch=Server._watch):
    """Go on as if nothing had been announced."""
    watch(server, server._target.corrections)


class Notice(NamedTuple):
    title: str
    name: str
    error: str


class Outcome(NamedTuple):
    error: type | None
    notes: list  # The ledger's keys, and the notices.
    result: object = None
    arguments: object = None  # Afterwards.
    aliases: object = None  # Which of them is the result.

    def seen(self, is_exact=True):
        return self.error, described((self.result, self.arguments, self.aliases), is_exact)

    def lacks_order_of(self, other):
        pairs = zip(_arrays_in(self.result), _arrays_in(other.result), strict=False)
        return any(
            theirs.shape == ours.shape and theirs.flags[order] > ours.flags[order]
            for ours, theirs in pairs
            for order in "CF"
        )


class Trial:
    """Calls of one function. A patch must be open, for the sake of inner calls."""

    def __init__(self, package, name):
        original = getattr(importlib.import_module(package), name).__wrapped__
        self.server, self.title = Server(NAMES[package][name], original), f"{package}.{name}"
        self.make_random = MAKERS[package, name]

    def random(self, seed, is_ordinary=False):
        return lambda: self.make_random(Draw(seed, is_ordinary))

    def outcome(self, mode, make):
        args, kwargs = make()
        keys = []
        with (
            warnings.catch_warnings(action="ignore"),
            mock.patch.object(modes, "current", mode),
            mock.patch.object(ledger, "add", lambda key, *_: keys.append(key)),
            mock.patch.object(
                corrections, "announce", lambda *notice: keys.append(Notice(*notice))
            ),
            mock.patch.object(served_regions, "announced", set()),
            mock.patch.object(Server, "_watch", _watch_everything),
        ):
            try:
                result = self.server.serve(args, kwargs)
                if self.title == "skimage.measure.regionprops":
                    result = [_read(region) for region in result]
            except Exception as error:
                return Outcome(type(error), keys)
        given = [*args, *kwargs.values()]
        arrays = [value for value in given if isinstance(value, np.ndarray)]
        aliases = [any(np.may_share_memory(a, b) for b in _arrays_in(result)) for a in arrays]
        return Outcome(None, keys, result, given, aliases)

    def is_safe(self, make):
        """Say whether the original stays inside its arrays."""
        unsafe = [one for one in self.server._target.corrections if one.is_unsafe]
        try:
            return not corrections.suspected(unsafe, Call(self.server._target, *make()), -1)
        except (Declined, *REFUSALS):
            return True

    def is_served(self, outcome):
        return ledger.Key(self.title, report.SERVED) in outcome.notes

    def notices(self, outcome):
        return [
            one.name for one in outcome.notes if type(one) is Notice and one.title == self.title
        ]

    def overflows(self, make):
        """Return the errors of morpho's that say that a result does not fit."""
        ours, errors = self.server._target.ours, []

        def watched(*args, **kwargs):
            try:
                return ours(*args, **kwargs)
            except OverflowError as error:
                errors.append(error)
                raise

        with mock.patch.object(self.server._target, "ours", watched):
            self.outcome(modes.DEFAULT, make)
        return errors

    def faults(self, make):
        """Yield what is wrong with the patch's answers to the call that `make` gives."""
        if not self.is_safe(make):
            with mock.patch.object(self.server._target, "original", mock.Mock()):
                if self.is_served(self.outcome(modes.Mode(strict=True), make)):
                    yield "strict serves a call whose result the original leaves open"
                self.outcome(modes.DEFAULT, make)
            return
        default = self.outcome(modes.DEFAULT, make)
        theirs = self.outcome(None, make)
        strict = self.outcome(modes.Mode(strict=True), make)
        checked = self.outcome(modes.Mode(check=True), make)
        for name, ours in {"strict": strict, "check": checked}.items():
            if ours.seen() != theirs.seen():
                yield f"{name} differs" + f" from {theirs.error}" * bool(theirs.error)
        yield from (f"check finds {note}" for note in checked.notes if note[1] == report.FAULT)
        if strict.lacks_order_of(theirs) or default.lacks_order_of(theirs):
            yield "the result has another order in memory"
        if default.error is OverflowError and not theirs.error:
            if not any(note[1] == report.CORRECTION for note in checked.notes):
                yield "check does not show the overflow"
        # Where the original fails in an inner call that morpho takes, it may then fail otherwise.
        elif default.error and not theirs.error:
            yield f"the default raises {default.error}"
        elif not self.is_served(default) and not theirs.error:
            yield from (f"hands back after {error!r}" for error in self.overflows(make))
        elif self.is_served(default) and not theirs.error:
            is_rounded = any(note[1] == report.ROUNDING for note in checked.notes)
            differs = default.seen(False) != theirs.seen(False)
            is_announced = any(type(note) is Notice for note in default.notes)
            if differs and not is_announced and not is_rounded:
                yield "the default differs in silence"
            elif not differs:
                # The patch cannot tell whether an extra property minds the pixels that it corrects.
                excused = {"nan_beside"} if "extra_properties" in make()[1] else set()
                yield from (
                    f"needless notice of {one}" for one in {*self.notices(default)} - excused
                )
