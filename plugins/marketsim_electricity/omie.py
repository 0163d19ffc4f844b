"""The curve files of OMIE, the operator of the Iberian day-ahead market, as it publishes them."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from marketsim import Context, InputError, Name, Table, TableFile, read_table
from marketsim_electricity.bid_rows import BidRows, read_quantities
from marketsim_electricity.curves import Traders

_PERIOD, _DATE, _UNIT, _SIDE = "Hora", "Fecha", "Unidad", "Tipo Oferta"
_QUANTITY, _PRICE, _CURVE = "Energía Compra/Venta", "Precio Compra/Venta", "Ofertada (O)/Casada (C)"
_SPELLINGS = {_PERIOD: ["Periodo"], _QUANTITY: ["Potencia Compra/Venta", "Energía", "Potencia"], _PRICE: ["Precio"]}
_SIDES = {"C": "buy", "V": "sell"}
_CURVES = {"O": "offered", "C": "matched"}


class OmieOptions(TableFile):
    """One of OMIE's curve files, or a list of them."""

    file: Name | Annotated[list[Name], Field(min_length=1)]  # type: ignore[assignment]
    curves: Literal["offered", "matched"] = "offered"
    price_unit: Literal["eur_per_mwh", "cent_per_kwh"] = "eur_per_mwh"


class _Step(NamedTuple):
    date: str
    period: str
    unit: str
    side: str
    price: float
    quantity: float


def read_omie(context: Context, options: OmieOptions) -> Traders:
    """Periods keep their names, after the date if there are several days. Prices are in EUR/MWh."""
    files = [options.file] if isinstance(options.file, str) else options.file
    steps: list[_Step] = []
    origins: dict[tuple[str, str], str] = {}
    for file in files:
        added = list(_steps(_table(context, options, file), options))
        if not added:
            raise InputError(f"no row is of the {options.curves} curves. Check the option `curves`.", where=file)
        for date, period in dict.fromkeys((step.date, step.period) for step in added):
            if (date, period) in origins:
                message = f"the period {period} of {date} is also in {origins[date, period]}. Give each period once."
                raise InputError(message, where=file)
            origins[date, period] = file
        steps += added
    dated = len({date for date, _ in origins}) > 1
    labels = {(date, period): f"{date} {period}" if dated else period for date, period in origins}
    return BidRows(
        players=[step.unit or f"{step.side} step {number}" for number, step in enumerate(steps, start=1)],
        labels=[labels[step.date, step.period] for step in steps],
        buying=np.array([step.side == "buy" for step in steps]),
        prices=np.array([step.price for step in steps]),
        quantities=np.array([step.quantity for step in steps]),
    ).by_period(files[-1])


def _table(context: Context, options: OmieOptions, file: str) -> Table:
    shared = {key: getattr(options, key) for key in TableFile.model_fields}
    return read_table(
        context,
        TableFile.model_validate(shared | {"file": file}),
        required=(_PERIOD, _DATE, _SIDE, _QUANTITY, _PRICE, _CURVE),
        optional=(_UNIT,),
        numeric=(_QUANTITY, _PRICE),
        spellings=_SPELLINGS,
    )


def _steps(table: Table, options: OmieOptions) -> Iterator[_Step]:
    """Matched rows repeat offered ones, so only one kind is kept."""
    prices = table.numbers(_PRICE).tolist()
    if options.price_unit == "cent_per_kwh":
        prices = [float(Decimal(repr(price)).scaleb(1)) for price in prices]
    steps = map(
        _Step,
        table.text(_DATE),
        table.text(_PERIOD),
        table.text(_UNIT, empty="") if table.has(_UNIT) else [""] * len(table),
        _decoded(table, _SIDE, _SIDES),
        prices,
        read_quantities(table, _QUANTITY).tolist(),
    )
    return (
        step for step, curve in zip(steps, _decoded(table, _CURVE, _CURVES), strict=True) if curve == options.curves
    )


def _decoded(table: Table, column: str, meanings: dict[str, str]) -> list[str]:
    codes = table.text(column)
    for code in dict.fromkeys(codes):
        if code.upper() not in meanings:
            choices = " or ".join(f"{known} ({meaning})" for known, meaning in meanings.items())
            raise table.error(codes.index(code), column, f"unknown code {code[:60]!r}. Write {choices}.")
    return [meanings[code.upper()] for code in codes]
