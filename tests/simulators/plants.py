"""Plants for the simulator's tests."""

from headrace.plant import load_plant, parse_plant
from headrace_sim import Simulation
from tests.rig import ROOT

DEMO = ROOT / "examples" / "demo"
NOON = 1_750_000_000 // 86400 * 86400 + 6 * 3600  # 11:45 in Nepal, in June
HOUR, DAY = 3600, 86400


def demo(name):
    return load_plant(DEMO / f"{name}.toml")


def exact(plant):
    """The file's own plant, with perfect sensors on everything."""
    return Simulation(plant.model_copy(update={"devices": ()}), tolerance=0, bias=0, noise=0)


def plant_text(turbine="crossflow", governor="elc", top="", power=50, head=22, units=1):
    flow = power / (9.81 * head * 0.6)
    unit = f'turbine = "{turbine}"\ngovernor = "{governor}"\nrated_power = "{power} kW"\n'
    return (
        f'id = "test"\ntimezone = "Asia/Kathmandu"\ngross_head = "{head} m"\n{top}\n'
        f'[[penstock]]\nlength = "{2 * head} m"\ndiameter = "{(0.6 * flow * units) ** 0.5} m"\n'
    ) + "".join(
        f'[[units]]\nid = "u{number + 1}"\n{unit}design_flow = "{flow} m3/s"\n'
        for number in range(units)
    )


def plant(*arguments, **options):
    return parse_plant(plant_text(*arguments, **options))
