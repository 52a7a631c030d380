"""Tables of the options that a plan can buy."""

import io
from importlib.resources import files

import networkx as nx
import pytest

import reldd
from reldd import Device, InputError, InputWarning
from tests.support import close

LINKS = """id,from,to,length (m),failures per year,repair time (h),latency,capacity (MW),from device
007,S,1,2000,0.2,4,1,9,breaker
1,1,2,500,0.1,4,1,9,N.O. switch
L3,2,3,800,0.1,4,1,9,
L4,2,3,800,0.1,4,1,9,
"""


def read(text, **how):
    G = reldd.read(io.StringIO(LINKS), devices=True)
    return reldd.read_options(io.StringIO(text), G, **how)


def shown(text, **how):
    return list(map(repr, read(text, **how)))


def test_a_kind_column_tells_the_rows_apart():
    assert shown(
        "Action,Name,From,To,Pipe ID,Node,Cost (EUR),Group,q,Supply,time\n"
        "New link,ring,S,3,,,900,east,1%,,\n"
        "replace,,,,007,,40.5,east,1e-4,,\n"
        "harden,,1,S,,,0,,0,,\n"
        "Harden,,,,,1,5,,0.5,,\n"
        "new switch,,,,L3,3,12,,,,0.5\n"
        "automate,,,,1,1,7,,,,3 min\n"
        "server,,,,,3,300,,,2.5,\n"
    ) == [
        "NewLink('S', '3', cost=900, group='east', name='ring', q=0.01)",
        "Harden(('S', '1', 0), cost=40.5, group='east', q=0.0001)",
        "Harden(('S', '1', 0), cost=0, q=0.0)",
        "Harden('node:1', cost=5, q=0.5)",
        "NewDevice(Device(('2', '3', 0), '3', 'switch', time=0.5), cost=12)",
        "NewDevice(Device(('1', '2', 0), '1', 'switch', open=True, time=0.05), cost=7)",
        "NewServer('3', cost=300, supply=2.5)",
    ]


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("from,to,cost\nS,2,5", "NewLink('S', '2', cost=5)"),
        ("id,from,to,cost\nN1,S,2,5", "NewLink('S', '2', cost=5, name='N1')"),
        ("id,price,availability (%)\n007,5,99.99", "Harden(('S', '1', 0), cost=5, q=0.0001)"),
        ("id,link,cost,new repair time (days)\nO1,L4,5,1", "Harden(('2', '3', 1), cost=5, name='O1', repair=24.0)"),
        ("part,cost_usd,MTBF (years)\nlink 1,5,4", "Harden(('1', '2', 0), cost=5, rate=0.25)"),
        ("link,node,device,cost,p\nL4,2,fuse,5,0.9", "NewDevice(Device(('2', '3', 1), '2', 'fuse', p=0.9), cost=5)"),
        ("id,node,type,cost\nL4,2,switch,5", "NewDevice(Device(('2', '3', 1), '2', 'switch'), cost=5)"),
        ("bus,cost (k€),supply (MW)\n2,5 k€,3 MW", "NewServer('2', cost=5, supply=3)"),
        ("bus,capex\n2,5", "NewServer('2', cost=5)"),
        ('from,to,cost\nS,2,"$1,200.50"', "NewLink('S', '2', cost=1200.5)"),
        ("Von;Nach;Kosten €;q\nS;2;1.200 €;0,01", "NewLink('S', '2', cost=1200, q=0.01)"),
    ],
)
def test_without_a_kind_the_columns_tell(text, option):
    assert shown(text) == [option]


def test_units_are_those_of_a_table_of_links():
    link, hardening = read(
        "kind,from,to,km,cost per km,failures per 100 km per year,MTTR (min),latency,capacity (kW),to device\n"
        "new line,S,3,3,10,5,90,2.5,500,N.O. switch\n"
        "underground,1,2,,10,2,,,,\n"
    )
    own = dict(link.attributes)
    assert own.pop("devices") == [Device(None, "3", open=True)]
    assert own == close(
        {"rate": 0.15, "repair": 1.5, "length": 3000, "length (m)": 3000, "latency": 2.5, "capacity": 0.5}
    )
    assert (link.cost, hardening.cost, hardening.rate, hardening.repair) == (close(30), close(5), close(0.01), None)


def test_a_shared_risk_can_be_hardened():
    duct = reldd.SharedRisk(["L3", "L4"], q=0.01, name="duct")
    assert shown("risk,cost,q\nduct,5,0.001", dependencies=[duct]) == ["Harden('duct', cost=5, q=0.001)"]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("from,to,cost,colour\nS,2,5,red", r"line 2: 'colour' was not used for a new link \(1 row\)"),
        ("link,cost,q,capacity\nL3,5,0.1,9", "'capacity' was not used for a hardening"),
        ("node,kind,cost,q\n2,server,5,0.1", "'q' was not used for a new server"),
        ("link,node,kind,cost,colour\nL3,2,fuse,5,red", "the column 'colour' was not used"),
        ("line,bus,cost\nL3,2,5", "no kind, so each was taken for a switch"),
        ("link,cost,repair\nL3,5,2", "took 'repair' to be in hours"),
        ("from,to,cost,length\nS,2,5,70", r"in the unit of the network's 'length \(m\)'"),
        ("link,cost,q\n7,5,0.1", "'7' was taken for '007'"),
    ],
)
def test_nothing_is_dropped_or_assumed_in_silence(text, note):
    with pytest.warns(InputWarning, match=note):
        assert len(read(text)) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,q\nS,2,0.1", "needs a header with a cost"),
        ("from,to,cost\nS,2,5\nS,3,", "line 3: the option has no cost; fill in 'cost'"),
        ("from,to,cost\nS,2,-5", "line 2: cost is '-5'; write an amount that is 0 or more$"),
        ("from,to,cost\nS,2,TBD", "line 2: cost is 'TBD', which is not a number"),
        ("from,to,cost\nS,2,$5\nS,3,€5", "line 3: .* one currency"),
        ("from,to,cost (low),cost (high)\nS,2,5,6", "could be the cost"),
        ("from,to,cost\nS,2,5\nTotal,,5", "would count as one of the options"),
        ("from,to,cost\nS,X,5", "line 2: the network has no node 'X'"),
        ("from,to,cost\nS,,5\nS,2,5", "line 2: the link has only one end"),
        ("from,to,cost,q\nS,1,5,0.1", "could harden it or add another"),
        ("kind,cost,q\nharden,5,0.1", "line 2: the row names no part"),
        ("kind,link,cost\npaint,L3,5", "no kind of option"),
        ("link,cost,q\nL33,5,0.1", "line 2: the network has no link 'L33'; did you mean 'L3'"),
        ("part,cost,q\n1,5,0.1", "write link:1 or node:1"),
        ("link,node,kind,cost,q\nL3,2,harden,5,0.1", "keep one"),
        ("kind,from,to,cost,q\nharden,2,3,5,0.1", "any of the links"),
        ("risk,cost,q\nduct,5,0.1", "no shared risk 'duct'"),
        ("link,cost\nL3,5", "changes nothing"),
        ("link,cost,q\nL3,5,2", "line 2: q 2 is not a probability"),
        ("link,cost,availability\nL3,5,high", "holds no probability"),
        ("link,cost,failure rate (per fortnight)\nL3,5,2", "unit of .* is not known"),
        ("from,to,cost per km\nS,2,5", "needs a length"),
        ("link,end,kind,cost\nL3,both,switch,5", "an option is one device"),
        ("link,node,kind,cost,time\nL3,2,automate,5,0.1", "has 0 devices at '2'"),
    ],
)
def test_a_bad_table_says_where_and_what_to_do(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_frame_and_a_workbook_give_what_the_file_does(tmp_path):
    pd = pytest.importorskip("pandas")
    pytest.importorskip("openpyxl")
    G, path = reldd.example(), files("reldd") / "data" / "backbone-options.csv"
    frame = pd.read_csv(path)
    with pd.ExcelWriter(tmp_path / "plan.xlsx") as book:
        nx.to_pandas_edgelist(G).to_excel(book, sheet_name="links", index=False)
        frame.to_excel(book, sheet_name="wishes", index=False)
    expected = repr(reldd.read_options(path, G))
    assert repr(reldd.read_options(frame, G)) == expected
    with pytest.warns(InputWarning, match="from the sheet 'wishes'"):
        assert repr(reldd.read_options(tmp_path / "plan.xlsx", G)) == expected
