"""Importing CSV and TSV tables. Each case is either read exactly or refused with its cell."""

import re

import pytest
from problem.samples import DATA, MACHINES, ROUTES, write

from mrlp.errors import InputError
from mrlp.formats.loading import load_instance
from mrlp.formats.spreadsheet.importer import import_instance

NUMBERED = "machine,width,length\n1,1,2\n2.0,3,4\n3,5,7\n"


@pytest.fixture
def read(tmp_path):
    def read(machines=MACHINES, routes=ROUTES, **options):
        paths = write(tmp_path / "m.csv", machines), write(tmp_path / "r.csv", routes)
        return import_instance(*paths, rows=1, **options)

    return read


def refused(message):
    return pytest.raises(InputError, match=".*".join(map(re.escape, message.split("..."))))


def named(*names):
    return "machine;width;length\n" + "".join(f"{name};1;1\n" for name in names)


@pytest.mark.parametrize("sample", ["clean", "steps", "turkish"])
def test_the_samples_equal_tp1(sample):
    paths = DATA / f"{sample}-machines.csv", DATA / f"{sample}-routes.csv"
    instance = import_instance(*paths, rows=3, machine_gap=2, row_gap=2)
    tp1 = load_instance("tp1")
    assert instance.id == tp1.id
    assert [p.route for p in instance.products] == [p.route for p in tp1.products]


def test_the_tutorials_tables():
    folder = DATA.parents[2] / "docs" / "tutorial"
    instance = import_instance(folder / "machines.csv", folder / "routes.csv", rows=3)
    assert (instance.n, [p.volume for p in instance.products]) == (10, [40, 25, 12, 18, 30])


@pytest.mark.parametrize(
    "machines",
    [
        MACHINES.replace(",", "\t").encode("utf-16"),
        MACHINES.replace("\n", "\r"),
        MACHINES.replace("\n", ",\n") + ",,,\n",
        "sep=:\n" + MACHINES.replace(",", ":"),
        "```csv\n" + MACHINES + "```\n",
        "Machines; all of them\nExported,today\n\n" + MACHINES,
        MACHINES + "Total,9,13\n",
        MACHINES + "All,9,13\n",
        MACHINES.replace("C,", "Hall 1,4,6\nC,") + "Hall 2,5,7\nPlant,9,13\n",
        "Dept,machine,width,length,m2\nX,A,1,2,2\nX,B,3,4,12\nY,C,5,7,35\nSumme,3,,,49",
        MACHINES.replace("A,", "Unit,m,m\nA,"),
        MACHINES.replace("length", "length,notes") + ",,,measured in May",
        MACHINES.replace("B,", "machine,width,length\nB,"),
        'Notes,LENGTH ,Machine ID, width_m\n"a\nb",2,"A" ,1\n,4,\u00a0B\u200b,3.0\n,7e0,C,5\n',
        "MAKİNE ADI;GENİŞLİK (M);UZUNLUK (M)\nA;1,0;2\nB;3;4\nC;5;7",
        "No;Tezgâh;En;Boy\n;;[cm];[cm]\n1;A;1;2\n2;B;3;4\n3;C;5;7",
        "Machine,Size,\n,Width,Length\nA,1 m,2 m\nB,3m,4m\nC,5,7",
    ],
)
def test_machine_tables(read, machines):
    assert read(machines).machines == (("A", 1, 2), ("B", 3, 4), ("C", 5, 7))


@pytest.mark.parametrize(
    ("machines", "message"),
    [
        (
            MACHINES.replace("3,4", '"1,250",4'),
            "m.csv, cell B3: the width '1,250' could be 1.25 or",
        ),
        ("name;width;length\nA;1,5;1,250", "cell C2: the length '1,250' could be"),
        ("name;width;length\nA;1,5;1.250", "cell C2: the length '1.250' could be"),
        (MACHINES.replace("3,4", "3,5,4"), "cell D3: the row has more cells than the header"),
        ("name,width,length,notes\nA,1,2,\nB,3,5,4,\n", "cell E3: the row has more cells"),
        (MACHINES.replace("3,4", "Haz.21,4"), "cell B3: 'Haz.21' looks as if...date"),
        (MACHINES.replace("3,4", "nan,4"), "cell B3: the width 'nan' is not a number"),
        (MACHINES.replace("3,4", "3²,4"), "cell B3: the width '3²' is not a number"),
        (MACHINES.replace("3,4", "-3,4"), "cell B3: width must be above 0"),
        (MACHINES.replace("3,4", "3"), "cell C3: the length is missing"),
        (MACHINES + "a,1,1", "cell A5: duplicate machine 'a'; A2 has 'A'"),
        (MACHINES + ",1,1", "cell A5: the name is empty"),
        ('name,width,length,notes\nA,1,2,"old\nB,3,4,\n', "line 2: cannot split it"),
        ('name,width,length,notes\nA,1,2,"\nB,3,4,"\n', "line 2: cannot split it"),
        ("name,width (min),width (max),length\nA,1,2,3", "cell C1: both...--column width="),
        ("name,width,depth\nA,1,2", "found no machine table...row 1 has 'name', 'width', 'depth'"),
        ("name,width,length\n", "nothing below the header"),
        ("name,width (cm),length (m)\nA,100,2", "cell C2: this size is in m, but B2 is in cm"),
        ("name,width,length\n,cm,m\nA,100,2", "cell C3: this size is in m, but B3 is in cm"),
        (",cm,m\nname,width,length\nA,100,2", "cell C3: this size is in m, but B3 is in cm"),
        ("name,width (m),length (m)\nA,1,20 cm", "cell C2: this size is in cm"),
        ("name,width (cm),length\nA,100,2", "cell C2: this size has no unit"),
    ],
)
def test_bad_machine_tables(read, machines, message):
    with refused(message):
        read(machines)


@pytest.mark.parametrize(
    ("cell", "other", "decimal", "value"),
    [
        ("1,250", "1", ",", 1.25),
        ("1,250", "1", ".", 1250),
        ("1.250", "1", ",", 1250),
        ("1.250", "2.5", None, 1.25),
        ("0,250", "1", None, 0.25),
        ("1.250,5", "1", None, 1250.5),
        ("1,250,000", "1", None, 1_250_000),
        ("1\u202f250", "1", None, 1250),
        ("1,25E+03", "1", None, 1250),
    ],
)
def test_numbers(read, cell, other, decimal, value):
    routes = f"product;route;volume\nP;A-B;{cell}\nQ;A-C;{other}"
    assert read(routes=routes, decimal=decimal).products[0].volume == value


def test_a_number_against_the_given_decimal_mark(read):
    with refused("cell B2: the width '1.5' is not a number with the decimal mark ','"):
        read(MACHINES.replace("1,2", "1.5,2"), decimal=",")


def test_units_are_converted_exactly(read):
    instance = read("name,Width in cm,length_in\nA,621,100", "route\nA", unit="m")
    assert instance.machines == (("A", 6.21, 2.54),)


@pytest.mark.parametrize(
    "routes",
    [
        *(
            f'product,route\nP,"C{mark}a{mark}B"'
            for mark in ["-", ", ", "->", " → ", " ", "–", "\n"]
        ),
        "product,route\nP,C > A-B;",
        "product,route\nP,C,A,B",
        "product,route,,,notes\nP,C,A,B,new",
        "product,route\nP,C-A-B\nTotal,",
        "Routes\nProduct,Sequence\nP,C-A-B",
        "ÜRÜN;MAKİNE SIRASI\nP;C-A-B",
        "Part,Op 10,Op 1,Time 1,Op 2,Op 3\nP,B,C,5,A,-",
        "Ürün;1. İşlem;2. İşlem;3. İşlem\nP;C;A;B",
        "Product,1,2,3,4\nP,C,A,B,",
        "Product,Route,,\n,1,2,3\nP,C,A,B",
        "Product,Op 1,Machine 1,Op 2,Machine 2,Op 3,Machine 3\nP,cut,C,bend,A,paint,B",
        "Product,Step,Machine\nP,100,B\np,9,C\nP,20.0,A",
        "Product,Operation,Sequence,Work centre\nP,cut,OP10,C\n,paint,OP30,B\n,bend,OP20,A",
        "Product,Machine\nP,C\nP,A\nP,B",
        "Product,Step,Machine,Notes\n,[no],,\nP,1.0E+01,C\n,,,check this\nP,20,A\nP,30,B",
    ],
)
def test_route_shapes(read, routes):
    assert read(routes=routes).products == (("P", ("C", "A", "B"), 1),)


@pytest.mark.parametrize(
    "routes",
    [
        "Product,Annual demand,Route\nP,12.5,A-B\nSum,3,B-C\nTotal,15.5,",
        "Ürün;Adım;Makine;Miktar\nP;1;A;12,5\nSum;1;B;3\nP;2;B;\nSum;2;C;3",
    ],
)
def test_volumes(read, routes):
    assert read(routes=routes).products == (("P", ("A", "B"), 12.5), ("Sum", ("B", "C"), 3))


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ("product,route\nP,A-Bx-C", "r.csv, cell B2: unknown machine 'Bx'; did you mean 'B'?"),
        ("product,route\nP,", "cell B2: the route is empty"),
        ("product,route\nP,A--C", "cell B2: unknown machine"),
        ("product,route\nP,A-B\nP,B-C", "cell A3: duplicate product 'P'"),
        ("product,route,volume\nP,A-B,", "cell C2: the volume is missing"),
        ("product,route,volume\nP,A-B,1,250", "cell D2: the row has more cells"),
        ("product,route,volume\nP,A-B,1.250\nQ,A-C,900", "cell C2: the volume '1.250' could be"),
        ("product,route,notes\nP,A,B,C", "cell D2: the row has more cells"),
        ("product,route,demand,qty\nP,A-B,1,2", "cell D1: both...could be the volume"),
        ("product,op 1,op 1\nP,A,B", "cell C1: operation 1 has two columns"),
        ("product,step,machine\nP,1,A\nP,1,B", "cell B3: this product already has a step 1"),
        ("product,step,machine\nP,1.1,A", "cell B2: the step '1.1' is not a whole number"),
        ("product,rank,machine\nP,2,A\nP,1,B", "cell B1: 'rank' could number the steps"),
        ("order,product,op,machine\n1,P,20,A\n2,P,10,B", "cell C1: 'op' could number the steps"),
        ("product,machine\nP,A\nQ,B\nP,C", "cell A4: this product's rows are apart"),
        ("product,machine,qty\nP,A,1\nP,B,2", "cell C3: the product's volume differs"),
        ("P,A-B\nQ,B-C", "found no route table"),
        ("product,route\nTotal,", "it lists no products"),
    ],
)
def test_bad_route_tables(read, routes, message):
    with refused(message):
        read(routes=routes)


@pytest.mark.parametrize(
    "cell",
    ["2-Jan", "01.Şub", "1/2/2003", "1/2/03", "01.02.2003", "2003-01-02 00:00:00", "01-02-03"],
)
def test_routes_that_became_dates(read, cell):
    with refused(f"r.csv, cell B2: '{cell}' looks as if a spreadsheet turned it into a date"):
        read(NUMBERED, f"product,route\nP,{cell}")


def test_a_route_that_became_a_subtraction(read):
    with refused("cell B2: unknown machine '-1'"):
        read(NUMBERED, "product,route\nP,-1")


@pytest.mark.parametrize("routes", ["product,route\n1,3-2-1", "product,1,2,3\n1,3.0,2,1.0"])
def test_numbered_machines(read, routes):
    assert read(NUMBERED, routes).pairs == {(0, 1): 1, (1, 2): 1}


@pytest.mark.parametrize(
    ("names", "cell", "route"),
    [
        (["CNC-1", "CNC-2", "Saw"], "cnc–2-Saw-CNC-1", ("CNC-2", "Saw", "CNC-1")),
        (["Band saw", "Saw"], "band  saw saw", ("Band saw", "Saw")),
        (["A", "B", "A-B"], "A-B, A", ("A-B", "A")),
        (["A", "B", "A-B"], "A-B - A - B", ("A-B", "A", "B")),
        (["Isıtıcı", "İşleme"], "ISITICI-işleme-IŞLEME", ("Isıtıcı", "İşleme", "İşleme")),
        (["1.1", "1.10"], "1.10-1.1", ("1.10", "1.1")),
    ],
)
def test_names_that_hold_separators_or_change_case(read, names, cell, route):
    assert read(named(*names), f"product;route\nP;{cell}").products[0].route == route


def test_a_route_with_two_readings(read):
    with refused("cell B2: the route 'A-B-C' could be 'A-B > C' or 'A > B > C'"):
        read(named("A", "B", "C", "A-B"))


def test_a_long_route_with_very_many_readings_is_refused_without_trying_them(read):
    with refused("could be"):
        read(named("A", "A-A"), "product,route\nP," + "-".join("A" * 9000))


@pytest.mark.parametrize(
    "routes",
    [
        ",A,B,C\nA,,2,\nB,3,,1.5\nC,,,",
        "From/To;C;B;A;Toplam\nb;1,5;-;3;4,5\na;0;2;x;2\nToplam;1,5;2;3;6,5",
        "Flows\n,,To\n,,A,B,C,Notes\nFrom,A,7,5,,none\n,B,,,1.5",
        "from,to,flow\nA,B,2\nB,A,3\nC,B,1.5",
    ],
)
def test_flows(read, routes):
    assert read(routes=routes).pairs == {(0, 1): 5, (1, 2): 1.5}


def test_a_symmetric_matrix_needs_the_users_word(read):
    matrix = ",1,2,3\n1,0,4,1\n2,4,0,0\n3,1,0,0"
    with refused("cell C2: this flow...--symmetric once"):
        read(NUMBERED, matrix)
    assert read(NUMBERED, matrix, symmetric="once").pairs == {(0, 1): 4, (0, 2): 1}
    assert read(NUMBERED, matrix, symmetric="both").pairs == {(0, 1): 8, (0, 2): 2}
    with refused("cell C2: the flow in the other direction differs"):
        read(NUMBERED, matrix.replace("2,4", "2,5"), symmetric="once")


@pytest.mark.parametrize(
    ("machines", "routes", "message"),
    [
        (MACHINES, ",A,B,Cx\nA,,2,1\nB,3,,", "cell D1: unknown machine 'Cx'"),
        (MACHINES, ",A,B\nA,,2\nX,3,", "cell A3: unknown machine 'X'"),
        (MACHINES, ",A,B\nA,,2\nA,3,", "cell A3: machine 'A' is already in A2"),
        (MACHINES, ",A,B\nA,,x\nB,3,", "cell C2: the flow 'x' is not a number"),
        (MACHINES, ",A,B\nA,,0\nB,0,", "it holds no flows"),
        (MACHINES, ",A,B,C\nA,0,1,2\nB,0,3\nC,0", "each row is shorter than the last"),
        (NUMBERED, "Lot,1,2,3\n1,3,2,1\n2,1,3,2\n3,2,1,3", "if these are routes"),
        (NUMBERED, "Part,1,2,3\nP,2,,1", "cell C2: the route has a hole"),
    ],
)
def test_bad_matrices(read, machines, routes, message):
    with refused(message):
        read(machines, routes)


def test_options_name_other_columns(read):
    instance = read(
        "Maschine,Tiefe (m),Width (m)\nA,1,2\nB,3,4",
        "Teil,Folge,Platz,Stück,Qty\nP,2,A,5,9\nP,1,B,5,9",
        columns={
            "machine": "maschine",
            "width": "Tiefe",
            "length": "Width",
            "product": "Teil",
            "step": "Folge",
            "step_machine": "Platz",
            "volume": "Stück",
        },
    )
    assert instance.machines == (("A", 1, 2), ("B", 3, 4))
    assert instance.products == (("P", ("B", "A"), 5),)


def test_options_name_numbered_columns_and_switch_a_role_off(read):
    instance = read(routes="part,AG 1,AG 2,qty\nP,B,A,9", columns={"route": "AG", "volume": ""})
    assert instance.products == (("P", ("B", "A"), 1),)


def test_another_code_page(read):
    instance = read(named("Łuk").encode("cp1250"), "route\nŁuk".encode("cp1250"), encoding="cp1250")
    assert instance.machines[0].name == "Łuk"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"widht": "x"}}, "did you mean 'width'?"),
        ({"columns": {"volume": "Pallets"}}, "r.csv, row 1: unknown column 'Pallets'"),
        ({"columns": {"width": "length", "length": "length"}}, "cannot be both"),
        ({"decimal": ";"}, "the decimal mark must be"),
        ({"unit": "ell"}, "unknown unit 'ell'"),
        ({"symmetric": "yes"}, "symmetric must be"),
        ({"encoding": "nonsense"}, "unknown encoding"),
        ({"route_sheet": "Routes"}, "it has no sheets"),
        ({"machine_gap": -1}, "machine_gap must be 0 or more"),
    ],
)
def test_bad_options(read, options, message):
    with refused(message):
        read(**options)
