import pytest
from commands import write_study

from mrlp import load_instance, run_study, save_instance, write_report
from mrlp.problem.instance import Machine, Product

NAMES = ["</script><script>alert(1)</script>", "=1+1", "a_b & 50%", "$x$"]


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A real study with awkward names, with its report."""
    home = tmp_path_factory.mktemp("report")
    machines = tuple(Machine(name, 2 + k, 7 - k) for k, name in enumerate([*NAMES, "<script>"]))
    products = (Product("p", tuple(NAMES)),)
    odd = load_instance("tp1").override(name="=1+1", machines=machines, products=products, rows=2)
    save_instance(odd.override(synthetic=True), home / "odd.toml")
    entries = [f'name = "de"\nF = 0.{k + 1}\nlabel = "{label}"' for k, label in enumerate(NAMES)]
    keys = {"name": "<script>", "instances": ["tp1", "odd.toml"], "replications": 6}
    run_study(write_study(home / "study.toml", entries, **keys), out=home / "out", workers=0)
    write_report(home / "out")
    return home / "out"
