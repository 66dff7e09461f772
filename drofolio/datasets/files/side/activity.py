"""What each row of a broker's activity is: a deposit, a withdrawal, or something else."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from drofolio.common.arrays import Floats
from drofolio.common.errors import InputError
from drofolio.datasets import audit
from drofolio.datasets.dates import read_date
from drofolio.datasets.files.numbers import is_number
from drofolio.datasets.files.side.records import Records
from drofolio.datasets.vocabulary import kinds, words
from drofolio.datasets.vocabulary.fields import plain
from drofolio.datasets.vocabulary.kinds import DEPOSIT, FLOWS, TRANSFER, WITHDRAWAL

SKIPPED, NO_MONEY = "skipped row", "moneyless row"
# A row of a file that does not say what its rows are, so that its sign alone does.
PLAIN = "plain"
_MOST_LISTED = 12


def bare(header: str) -> str:
    """Return a header as `plain` writes it, without what stands in its brackets."""
    return plain(re.sub(r"[(\[].*?[)\]]", "", header))


def is_section_of_flows(table: Records) -> bool:
    """Whether a statement's section is titled as one of deposits and withdrawals alone."""
    title = table.header[0] if table.header[1:2] == ["Header"] else table.title
    return plain(title) in ("depositswithdrawals", "depositsandwithdrawals")


def kinds_of_rows(table: Records, money: Floats, used: Sequence[int]) -> list[str]:
    """Return each row's kind, or refuse those that are not known. `used` columns give none."""
    telling = _kind_columns(table, used)
    status = table.picked(None, "status") or _headed(table, kinds.STATUS_HEADERS)
    for j in (*telling, *status):
        audit.mark_column(j, "status" if j in status else "kind")
    default = TRANSFER if is_section_of_flows(table) else None if telling else PLAIN
    found: list[str | None] = []
    for i, row in enumerate(table.rows):
        cells = [row[j] for j in telling if row[j]]
        kind = _stated_kind(table, i, cells, [row[j] for j in status])
        kind = kind or default or next(filter(None, map(kinds.kind_of, cells[:1])), None)
        if kind is None and not any(map(kinds.is_doubtful, cells[:1])):
            kind = next(filter(None, map(kinds.kind_of, cells[1:])), None)
        if kind is None and not cells and len(table.number_columns()) == 1:
            kind = PLAIN
        if kind in (None, TRANSFER) and not np.nan_to_num(money[i]):
            kind = NO_MONEY
        if kind in (*FLOWS, PLAIN, None) and not _took_place(table, i, status):
            kind = kinds.CANCELLED
        found.append(kind)
    _refuse_rows_of_securities(table, found)
    if None in found:
        raise _unknown(table, telling, found, money)
    return [str(kind) for kind in found]


def signed(table: Records, money: Floats, found: Sequence[str]) -> Floats:
    """Return the flows' amounts, with those that leave the account below 0."""
    kind = np.array(found)
    paid_in, paid_out = money[kind == DEPOSIT], money[kind == WITHDRAWAL]
    if len(paid_in) and len(paid_out) and (paid_in < 0).all() and (paid_out > 0).all():
        return -money  # An investor's own books see each flow from the other side.
    if not (paid_out < 0).any():
        if len(paid_out) and (kind == TRANSFER).any() and not (money < 0).any():
            row = table.lines[int((kind == TRANSFER).argmax())]
            raise InputError(
                f"its amounts have no signs, so the transfer in row {row} could go either way. Say "
                f"how its kind starts, with {audit.option('deposit', 'WORDS')} or "
                f"{audit.option('withdrawal', 'WORDS')}."
            )
        return np.where(kind == WITHDRAWAL, -money, money)
    # Among signed amounts, a withdrawal above 0 must be one that came back.
    for i in np.flatnonzero((kind == WITHDRAWAL) & (money > 0) & ~np.isin(-money, paid_out)):
        raise InputError(
            f"the withdrawal in row {table.lines[i]} is above 0, while others are below. Give all "
            "withdrawals one sign."
        )
    return money


def _refuse_rows_of_securities(table: Records, found: Sequence[str | None]) -> None:
    """Without kinds, a row that names a security or a quantity may well be a trade."""
    symbols = [j for j in table.meaning(words.NAME) if words.is_symbol(table.header[j])]
    for j in (*symbols, *table.meaning(words.SHARES)):
        named = [c for c, kind in zip(table.cells(j), found, strict=True) if kind == PLAIN]
        if named := [cell for cell in dict.fromkeys(named) if cell.strip("-0. ")]:
            fix = f"To leave those out, add {audit.option('skip', *named[:_MOST_LISTED])}. "
            raise InputError(
                f"it does not say what kind each row is, and by its column {table.label(j)!r} some "
                f"may be trades or income. {fix if j in symbols else ''}If all are deposits or "
                f"withdrawals, add {table.option('ignore', j)}."
            )


def _headed(table: Records, pattern: re.Pattern[str]) -> list[int]:
    free = (j for j in range(len(table.header)) if j not in table.stated.values())
    return [j for j in free if pattern.fullmatch(bare(table.header[j]))]


def _kind_columns(table: Records, used: Sequence[int]) -> list[int]:
    """The columns that say what a row is, the most telling first."""
    if stated := table.picked(None, "kind"):
        return stated
    unwanted = {*used, *table.stated.values(), *_headed(table, kinds.STATUS_HEADERS)}
    worded = [
        j
        for j in range(len(table.header))
        if j not in unwanted
        and table.mostly(j, lambda c: not (is_number(c) or read_date(c) or words.is_currency(c)))
        and re.search(r"[^\W\d]", "".join(table.cells(j)[:500]))
        # Fidelity's "Type" is that of the account.
        and not {cell.casefold() for cell in table.cells(j)} <= {"", "cash", "margin", "short"}
    ]
    headed = [j for j in _headed(table, kinds.KIND_HEADERS) if j in worded]
    described = [j for j in _headed(table, kinds.DESCRIPTION_HEADERS) if j in worded]
    if headed:
        return headed + described
    remarks = _headed(table, kinds.REMARK_HEADERS)
    strange = [j for j in worded if j not in (*described, *remarks) and not table.meaning_of(j)]
    # A column with one value throughout, such as an account's name, tells no rows apart.
    strange = [j for j in strange if len(set(table.cells(j))) > 1 or _says_a_kind(table, j)]
    ledger = any(
        kinds.NO_AMOUNT_HEADERS.search(bare(table.header[j])) for j in table.number_columns()
    )
    free = [j for j in (*described, *remarks) if j in worded and _says_a_kind(table, j)]
    if described and (ledger or table.reading.rows.keys() & {"deposit", "withdrawal"}):
        free = [*described, *free]
    return list(dict.fromkeys([*sorted(strange, key=lambda j: not _says_a_kind(table, j)), *free]))


def _says_a_kind(table: Records, j: int) -> bool:
    """Whether a column of free text matters: some row is no flow, or only words give directions."""
    found = {cell: kinds.kind_of(cell) for cell in table.cells(j) if cell}
    others = [cell for cell, kind in found.items() if kind and kind not in FLOWS]
    if others:  # A note such as "sold the car" beside other notes is no broker's word.
        known = sum(map(bool, found.values())) > len(found) / 2
        return known or any(" " not in cell for cell in others) or DEPOSIT in found.values()
    if any(table.reading.match(key, found) for key in ("deposit", "withdrawal")):
        return True
    has_signs = any(
        c.startswith(("-", "(", "−")) for k in table.number_columns() for c in table.cells(k)
    )
    return WITHDRAWAL in found.values() and not has_signs


def _stated_kind(table: Records, i: int, cells: list[str], statuses: list[str]) -> str | None:
    """The longest match wins, so that "Transfer out" can be told from "Transfer"."""
    match = table.reading.match
    if not table.reading.rows:
        return None
    names = cells if "kind" in table.stated else [c for c in table.rows[i] if not is_number(c)]
    if match("skip", statuses):
        return SKIPPED
    lengths = {SKIPPED: match("skip", names)}
    lengths |= {kind: match(kind, cells or names) for kind in (DEPOSIT, WITHDRAWAL)}
    best = max(lengths, key=lengths.__getitem__)
    if best != SKIPPED and lengths[DEPOSIT] == lengths[WITHDRAWAL]:
        return TRANSFER
    return best if lengths[best] else None


def _took_place(table: Records, i: int, status: Sequence[int]) -> bool:
    for j in status:
        if (done := kinds.took_place(cell := table.rows[i][j])) is None:
            raise InputError(
                f"the status {cell!r} in row {table.lines[i]} is not known. To leave such rows "
                f"out, add {audit.option('skip', cell)}. To take the other rows whatever their "
                f"status, add {table.option('ignore', j)}."
            )
        if not done:
            return False
    return True


def _unknown(
    table: Records, telling: Sequence[int], found: Sequence[str | None], money: Floats
) -> InputError:
    counts, sums = Counter[str](), dict[str, float]()
    for row, kind, amount in zip(table.rows, found, np.nan_to_num(money), strict=True):
        if kind is None:
            cell = next((row[j] for j in telling if row[j]), "")
            # Its start, before any date, number or comma, stands for all rows of its kind.
            start = re.split(r"[,\n]|\s+[\d#(]", cell)[0].strip() or cell
            counts[start] += 1
            sums[start] = sums.get(start, 0) + amount
    listed = [
        f"{name or 'no kind'!r} ({audit.counted(count, 'row')}, {sums[name]:,.2f})"
        for name, count in counts.most_common(_MOST_LISTED)
    ]
    listed += [f"and {len(counts) - _MOST_LISTED:,} more"] * (len(counts) > _MOST_LISTED)
    fix = f"If that column gives no kinds, add {table.option('ignore', telling[0])}."
    if named := [name for name in counts if name]:
        fix = (
            f"To leave them out, add {audit.option('skip', *named)}. If some are paid in or out, "
            f"name those in {audit.option('deposit', named[0])} or "
            f"{audit.option('withdrawal', named[0])} instead. {fix}"
        )
    return InputError(
        f"the column {table.label(telling[0])!r} has kinds of rows that may or may not be deposits "
        f"or withdrawals: {', '.join(listed)}. {fix}"
    )
