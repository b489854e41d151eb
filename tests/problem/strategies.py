"""Hypothesis strategies for instances, layouts and damaged files."""

from hypothesis import strategies as st

from mrlp.problem.instance import (
    DISTANCES,
    OBJECTIVES,
    Clearance,
    Flow,
    Instance,
    Machine,
    Product,
)

any_names = st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1, max_size=8).filter(
    str.strip
)
sizes = st.floats(0.01, 100)
amounts = st.just(0.0) | st.floats(0.01, 1000)


@st.composite
def instances(draw, max_machines=7, names=any_names):
    """Valid instances that use every feature of the model."""
    labels = draw(st.lists(names, min_size=1, max_size=max_machines, unique=True))
    machine = st.sampled_from(labels)
    routes = st.lists(machine, min_size=1, max_size=6).map(tuple)
    neighbours = draw(st.lists(st.tuples(machine, machine), max_size=4, unique=True))
    return Instance(
        name=draw(names),
        rows=draw(st.integers(1, len(labels))),
        machines=tuple(Machine(label, draw(sizes), draw(sizes)) for label in labels),
        products=tuple(
            Product(label, draw(routes), draw(st.just(1.0) | amounts))
            for label in draw(st.lists(names, max_size=4, unique=True))
        ),
        flows=tuple(draw(st.lists(st.builds(Flow, machine, machine, amounts), max_size=4))),
        clearances=tuple(Clearance(left, right, draw(amounts)) for left, right in neighbours),
        machine_gap=draw(amounts),
        row_gap=draw(amounts),
        distance=draw(st.sampled_from(DISTANCES)),
        objective=draw(st.sampled_from(OBJECTIVES)),
        empty_rows=draw(st.booleans()),
        synthetic=draw(st.booleans()),
    )


@st.composite
def layouts(draw, instance):
    """Layouts of an instance; rows may be empty."""
    order = draw(st.permutations(range(instance.n)))
    row_of = [draw(st.integers(0, instance.rows - 1)) for _ in order]
    return tuple(tuple(m for m in order if row_of[m] == row) for row in range(instance.rows))


_SPLINTERS = [
    *(bytes([byte]) for byte in b"\n\r\t\0\xff\x81\"',;-.=[]{}<>\\# 019e"),
    *(
        word.encode()
        for word in ["nan", "1e999", "1,250", "M1", "Total", "sep=", "²", "İ", "9" * 30]
    ),
]


@st.composite
def damaged(draw, data):
    """`data` with a few stretches cut out or replaced."""
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        cut = draw(st.sampled_from([0, 0, 1, 1, 2, 7, 40]))
        patch = draw(st.sampled_from(_SPLINTERS) | st.binary(max_size=3))
        data = data[:start] + patch + data[start + cut :]
    return data
