"""Figures, sentences and small tables for a repr and for a notebook. A bound is rounded in its safe direction."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Any

from ._records import Certificate, LimitUse

# The rows of a notebook's table.
MOST_ROWS = 20

# The binding limits that a repr names.
MOST_LIMITS = 3


def amount(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """With two decimals, or else three significant digits."""
    size = math.floor(math.log10(abs(value))) if value else 0
    last_digit = size - 2 if size < 0 or size > 15 else -2
    return f"{Decimal(repr(value)).quantize(Decimal(1).scaleb(last_digit), rounding):,}"


def interval(mean: float, low: float, high: float) -> str:
    return f"{amount(mean)} ({amount(low, ROUND_FLOOR)} to {amount(high, ROUND_CEILING)})"


def proven(certificate: Certificate | None) -> str:
    """The share of the optimum that is proven."""
    share = (100 * Decimal(repr(certificate.ratio if certificate else 0.0))).quantize(Decimal("0.01"), ROUND_FLOOR)
    return f"{share.normalize():f}%"


def proof(certificate: Certificate | None) -> list[str]:
    """The certificate in words, if there is one."""
    if certificate is None:
        return []
    words = [f"at least {proven(certificate)} of the best possible, at {100 * certificate.confidence:.12g}% confidence"]
    return words if certificate.met else [*words, f"short of what was asked, stopped by {certificate.stopped_by}"]


def binding(limits: Sequence[LimitUse]) -> list[str]:
    """How many limits bind and which cost the most, unless the budget is the only one."""
    if all(limit.name == "budget" for limit in limits):
        return []
    bound = sorted((limit for limit in limits if limit.binds), key=lambda limit: -(limit.shadow_price or 0))
    names = [repr(limit.name) for limit in bound[:MOST_LIMITS]] + ["…"] * (len(bound) > MOST_LIMITS)
    return [f"{len(bound):,} of {len(limits):,} limits bind" + (f" ({', '.join(names)})" if bound else "")]


def view(lines: Iterable[str], header: Sequence[str], rows: Sequence[Sequence[Any]], count: int) -> str:
    """Some lines above a table of the first of `count` rows."""

    def row(tag: str, cells: Sequence[Any]) -> str:
        texts = (amount(cell) if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = "".join(row("td", cells) for cells in rows[:MOST_ROWS])
    more = f"<p>The first {MOST_ROWS} of {count:,}; to_frame() has all.</p>" if count > MOST_ROWS else ""
    text = "<br>".join(html.escape(line[0].upper() + line[1:]) for line in lines)
    return f"<div><p>{text}</p><table><thead>{row('th', header)}</thead><tbody>{body}</tbody></table>{more}</div>"
