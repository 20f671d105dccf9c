"""Rebuild the two models of dsp/nonlinear from training records: python -m tools.papers.train DATA"""

from joblib import Memory

from dsp.nonlinear.multifractal import classifier
from dsp.nonlinear.seven_rhythms import decision
from tools.papers import ptb, records
from tools.papers.rhythm_cases import training_cases
from tools.papers.rhythm_training import fit_network, fit_thresholds


def main() -> None:
    arguments = records.data_parser(__doc__).parse_args()
    memory = Memory(arguments.cache, verbose=0)

    cases = training_cases(arguments.data, memory)
    network = fit_network(cases)
    thresholds = fit_thresholds(cases, network)
    records.write_json(
        decision.MODEL_PATH, {"thresholds": thresholds._asdict(), "network": network._asdict()}
    )
    print(f"Wrote {decision.MODEL_PATH} from {len(cases)} cases: {thresholds}")

    paths, healthy = ptb.subjects(arguments.data)
    models = {
        lead: {
            plane: ptb.fit_classifier(*ptb.plane_points(fits, healthy, plane))._asdict()
            for plane in classifier.PLANES
        }
        for lead, fits in ptb.lead_fits(paths, memory).items()
    }
    records.write_json(classifier.MODEL_PATH, models)
    print(f"Wrote {classifier.MODEL_PATH} from {len(paths)} subjects")


if __name__ == "__main__":
    main()
