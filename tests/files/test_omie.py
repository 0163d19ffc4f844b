import pytest

from marketsim import Context, InputError
from marketsim_electricity.curves import Curve
from marketsim_electricity.omie import OmieOptions, read_omie

OLD = """OMEL - Mercado de electricidad;Fecha Emisión :04/03/2010 - 11:00;;05/03/2010;Mercado diario - Hora 1;;;;

Hora;Fecha;Pais;Unidad;Tipo Oferta;Energía Compra/Venta;Precio Compra/Venta;Ofertada (O)/Casada (C);
1;05/03/2010;MI;;C;1.200,0;18,030;O;
1;05/03/2010;MI;;V;2.000,5;5,369;O;
1;05/03/2010;MI;;C;1.200,0;18,030;C;
1;05/03/2010;MI;;V;1.200,0;5,369;C;
;;;;;;;;
"""
NEW = """OMIE - Mercado de electricidad;Fecha Emisión :01/10/2025 - 13:00;;02/10/2025;Mercado diario;;;;

Periodo;Fecha;Pais;Unidad;Tipo Oferta;Potencia Compra/Venta;Precio Compra/Venta;Ofertada (O)/Casada (C);Tipología;
H1Q1;02/10/2025;MI;TOWN1;C;6,8;1.500,00;O;S;
H1Q1;02/10/2025;MI;WIND1;V;4,0;-0,01;O;S;
H1Q1;02/10/2025;MI;WIND1;V;3,0;20,00;O;C01;
H1Q2;02/10/2025;MI;TOWN1;C;6,8;1.500,00;O;S;
H1Q2;02/10/2025;MI;;V;9,0;35,10;O;S;
;;;;;;;;;
"""
SECOND_HOUR = OLD.replace("\n1;", "\n2;").replace("Hora 1", "Hora 2")


def read(*texts, **options):
    files = {f"curve{number}": text.encode("latin-1") for number, text in enumerate(texts)}
    return read_omie(Context(folder=None, files=files), OmieOptions(file=list(files), **options))


@pytest.mark.parametrize(("curves", "supply"), [("offered", 2000.5), ("matched", 1200)])
def test_the_old_layout_in_cents(curves, supply):
    traders = read(OLD, curves=curves, price_unit="cent_per_kwh")
    assert traders.curves == [(Curve(buy=((180.3, 1200),)),), (Curve(sell=((53.69, supply),)),)]
    assert [player.name for player in traders.players] == ["buy step 1", "sell step 2"]
    assert traders.observations.labels == ("1",)


def test_the_new_layout():
    traders = read(NEW)
    assert [player.name for player in traders.players] == ["TOWN1", "WIND1", "sell step 5"]
    assert traders.curves == [
        (Curve(buy=((1500, 6.8),)),),
        (Curve(sell=((-0.01, 4), (20, 3))), Curve()),
        (Curve(), Curve(sell=((35.1, 9),))),
    ]
    assert traders.observations.labels == ("H1Q1", "H1Q2")
    assert traders.observations.profiles.tolist() == [[0, 0, 0], [0, 1, 1]]


def test_files_may_be_listed_or_joined():
    listed, joined = read(OLD, SECOND_HOUR), read(OLD + SECOND_HOUR)
    assert listed.curves == joined.curves
    for traders in (listed, joined):
        assert traders.observations.labels == ("1", "2")
        assert traders.observations.profiles.tolist() == [[0, 0, 0, 0], [1, 1, 1, 1]]


def test_the_same_hour_of_two_days_is_two_periods():
    assert read(OLD, OLD.replace("05/03", "06/03")).observations.labels == ("05/03/2010 1", "06/03/2010 1")


@pytest.mark.parametrize(
    ("texts", "options", "message"),
    [
        ([OLD, OLD], {}, "curve1: the period 1 of 05/03/2010 is also in curve0"),
        ([NEW], {"curves": "matched"}, "no row is of the matched curves"),
        ([OLD.replace(";V;2", ";X;2")], {}, "line 5, column 'Tipo Oferta': unknown code 'X'"),
        ([NEW.replace("4,0", "-4,0")], {}, "line 5, column 'Potencia Compra/Venta': .* negative"),
        ([NEW[: NEW.index("35,10") + 2]], {}, "line 8"),
    ],
)
def test_faults_are_placed_and_explained(texts, options, message):
    with pytest.raises(InputError, match=message):
        read(*texts, **options)
