"""The tables of `--report` and `--check`, from the ledger's sums."""

from collections import defaultdict

from .ledger import Key, Sums

# The kinds of keys, and their sums.
SERVED = "served"  # morpho's seconds; under a check, the original's too.
HANDED_BACK = "handed back"  # The original's seconds, unless another such call includes them.
# The values that differ, all the values, and the largest difference.
CORRECTION, ROUNDING, FAULT = "correction", "rounding", "fault"

_MOST_REASONS = 5


def count_faults(sums: dict[Key, Sums]) -> int:
    return int(sum(part.calls for key, part in sums.items() if key.kind == FAULT))


def _counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def _calls(sums: dict[Key, Sums], is_checked: bool) -> list[str]:
    served: dict[str, Sums] = defaultdict(Sums)
    handed_back: dict[str, list[tuple[float, str]]] = defaultdict(list)
    for key, part in sums.items():
        if key.kind == SERVED:
            served[key.function] = part
        elif key.kind == HANDED_BACK:
            handed_back[key.function].append((part.calls, key.detail))
    names = sorted({*served, *handed_back}, key=lambda name: (-served[name].first, name))
    width = max(map(len, ["function", *names]))
    titles = ("checked", "morpho ms", "original ms") if is_checked else ("morpho", "ms")
    last = "handed back" if is_checked else "original"
    times = "".join(f"  {title:>11}" for title in titles[1:])
    rows = [f"{'function':{width}}  {titles[0]:>7}{times}  {last}  reason"]
    for name in names:
        calls, *seconds = served[name][: len(titles)]
        start = f"{name:{width}}  {calls:7.0f}" + "".join(f"  {s * 1e3:11.1f}" for s in seconds)
        reasons = sorted(handed_back[name], reverse=True) or [(0, "")]
        if rest := reasons[_MOST_REASONS:]:
            reasons[_MOST_REASONS:] = [(sum(count for count, _ in rest), "others")]
        for count, reason in reasons:
            rows.append(f"{start}  {count:{len(last)}.0f}  {reason}".rstrip())
            start = " " * len(start)
    return rows


def _differences(sums: dict[Key, Sums]) -> list[str]:
    rows = []
    for kind in (FAULT, CORRECTION, ROUNDING):
        for key in sorted(key for key in sums if key.kind == kind):
            calls, differing, values, largest = sums[key]
            size = f", {differing:,.0f} of {_counted(values, 'value')}" if differing else ""
            size += f", by up to {largest:.3g}" if largest else ""
            row = f"{kind}: {key.function} at {key.place}: {_counted(calls, 'call')}{size}"
            rows.append(f"{row}: {key.detail}" if key.detail else row)
    if faults := count_faults(sums):
        return [*rows, f"morpho is at fault in {_counted(faults, 'call')}. Please report this."]
    return [*rows, f"Every {'other ' if rows else ''}result was the same both ways."]


def _share(sums: dict[Key, Sums], elapsed: float) -> str:
    def of(kind: str) -> str:
        seconds = sum(part.first for key, part in sums.items() if key.kind == kind)
        return f"{seconds:.2f} s ({seconds / elapsed:.0%})"

    line = f"Of the run's {elapsed:.2f} s, morpho's calls took {of(SERVED)}"
    if any(key.kind == HANDED_BACK for key in sums):
        line += f", and those that went to the originals {of(HANDED_BACK)}"
    return f"{line}."


def table(sums: dict[Key, Sums], elapsed: float, is_checked: bool) -> str:
    if not sums:
        return "morpho: the program called no function that morpho replaces"
    is_checked |= any(key.kind == SERVED and part.second for key, part in sums.items())
    ending = _differences(sums) if is_checked else [_share(sums, max(elapsed, 1e-9))]
    return "\n".join([*_calls(sums, is_checked), *ending])
