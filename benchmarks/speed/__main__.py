"""Measure skemd's speed: python benchmarks/speed [PART ...] [--libeemd PATH]."""

import argparse
import os

# One thread for every library, set before any of them loads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[variable] = "1"


def main() -> None:
    import compare
    import scaling
    from instructions import instructions
    from measure import describe_machine
    from peers import libraries

    against = {
        "equal": compare.equal_work,
        "defaults": compare.defaults,
        "lengths": compare.lengths,
    }
    alone = {
        "vmd-memd": compare.vmd_and_memd,
        "threads": scaling.threads,
        "search": scaling.search,
        "ensemble-search": scaling.ensemble_search,
        "long": scaling.long_recordings,
        "start": scaling.start_up,
        "interrupt": scaling.interrupt,
        "instructions": instructions,
    }
    names, peers = [*against, *alone], ["modewise", "emd", "PyEMD"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument("--peers", nargs="*", choices=peers, default=peers)
    parser.add_argument("--libeemd", metavar="PATH", help="a shared library of libeemd's C core")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(names):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    print(describe_machine())
    for part in args.parts or names:
        if part in against:
            against[part](libraries(args.peers, args.libeemd))
        else:
            alone[part]()


if __name__ == "__main__":
    main()
