"""Recompute each paper's headline result beside the published one: python -m tools.papers.reproduce DATA"""

import json

from joblib import Memory

from monitor.report.accuracy import ACCURACY_PATH
from tools.papers import interval_results, multifractal_results, records, rhythm_results, spectrum_results

PAPERS = {
    1: rhythm_results.reproduce,
    2: interval_results.reproduce_fractal_poincare_entropy,
    3: interval_results.reproduce_phase_space_dfa_ctm,
    4: spectrum_results.reproduce,
    5: multifractal_results.reproduce,
}


def main() -> None:
    parser = records.data_parser(__doc__)
    parser.add_argument(
        "--paper", type=int, choices=PAPERS, action="append", help="only this one; may be repeated"
    )
    parser.add_argument("--write", action="store_true", help="store the accuracies that reports print")
    arguments = parser.parse_args()
    records.record_paths(arguments.data / "mitdb")
    memory = Memory(arguments.cache, verbose=0)
    accuracies = json.loads(ACCURACY_PATH.read_text(encoding="utf-8"))
    for number in arguments.paper or PAPERS:
        accuracies |= PAPERS[number](arguments.data, memory)
    if arguments.write:
        records.write_json(ACCURACY_PATH, accuracies)


if __name__ == "__main__":
    main()
