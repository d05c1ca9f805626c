"""`locc list`."""

from dataclasses import asdict

from locc_analysis.cli import options
from locc_analysis.cli.output import print_entropy_caveat, print_json, print_table
from locc_circuits import list_protocols
from locc_circuits.states import list_sets


def list_command(as_json: options.JsonOption = False) -> None:
    """List the built-in protocols and sets of states."""
    catalogue = list_protocols()
    sets = list_sets()
    if as_json:
        print_json({"protocols": list(map(asdict, catalogue)), "sets": list(map(asdict, sets))})
        return
    print_table(
        ["protocol", "d", "resources", "mean ebits (formula)", "--as-printed"],
        [
            [
                info.name,
                "3" if info.special_case_of else ">= 3",
                info.resources,
                info.mean_cost,
                "yes" if info.has_printed_form else "",
            ]
            for info in catalogue
        ],
    )
    print("\nl = ceil(d/2); p_m is the chance that shell m is entered; r is a stage's shells.")
    print_entropy_caveat(after="\n")
    print_table(
        ["set", "space", "default d", "states"],
        [[info.name, info.space, info.default_d or "", info.summary] for info in sets],
    )
