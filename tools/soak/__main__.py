"""Soak the live monitor, and exit 1 if a check fails. For Linux, with mosquitto and Xvfb."""

import argparse
import sys

from monitor.cli.environment import prepare_environment


def main() -> None:
    prepare_environment()

    from monitor.cli.kernels import load_kernels
    from tools.rig.services import exit_if_not_installed, scratch_folder
    from tools.rig.signals import add_data_argument
    from tools.soak.bedside import soak_bedside
    from tools.soak.week import soak_week

    parser = argparse.ArgumentParser("python -m tools.soak", description=__doc__)
    soaks = parser.add_subparsers(dest="soak", required=True)
    week = soaks.add_parser("week", help="days of mixed signal at full speed, with MQTT and recording")
    week.add_argument("--days", type=float, default=7)
    week.add_argument("--most-minutes", type=float, default=60, help="give up after so long")
    add_data_argument(week)
    bedside = soaks.add_parser("bedside", help="the window in real time, with unplugging and broker restarts")
    bedside.add_argument("--minutes", type=float, default=20)
    arguments = parser.parse_args()

    load_kernels()
    with exit_if_not_installed(), scratch_folder() as folder:
        if arguments.soak == "week":
            checks = soak_week(folder, arguments.data, arguments.days, arguments.most_minutes)
        else:
            checks = soak_bedside(folder, arguments.minutes)
    print("\n| Check | Result | Passed |\n|---|---|---|")
    for check in checks:
        print(f"| {check.name} | {check.result} | {'yes' if check.passed else '**no**'} |")
    sys.exit(not all(check.passed for check in checks))


if __name__ == "__main__":
    main()
