"""Average precision of riccati's default edges against known networks; see docs/accuracy.md."""

import argparse
import sys
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.accuracy import pymodulon
from benchmarks.accuracy.compare import markdown, measure, summarise
from benchmarks.accuracy.peers import installed_peers
from benchmarks.accuracy.product import BenchmarkError
from benchmarks.accuracy.tasks import Study, studies


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DATA_FOLDER")
    names = sorted({study.name for study in studies(Path())} | set(pymodulon.ORGANISMS))
    parser.add_argument("--study", action="append", choices=names, help="only this; repeatable")
    parser.add_argument("--portia-python", default=sys.executable, help="a Python with portia-grn")
    parser.add_argument(
        "--peer-genes",
        type=int,
        default=13_500,
        metavar="N",
        help="the most genes that the peers are fitted on; PORTIA needs 18 GB for the default",
    )
    parser.add_argument("--pymodulon", type=Path, metavar="WHEEL", help="add two more organisms")
    return parser.parse_args(arguments)


def is_present(study: Study) -> bool:
    needed = [study.source, study.annotation, *(task.pairs for task in study.tasks)]
    missing = [path for path in needed if path and not path.exists()]
    if missing:
        print(f"Skipping {study.name}: there is no {missing[0]}.", file=sys.stderr)
    return not missing


def run(every: list[Study], options: argparse.Namespace) -> None:
    chosen = [s for s in every if (not options.study or s.name in options.study) and is_present(s)]
    if not chosen:
        sys.exit(f"{options.folder} holds none of the data; docs/accuracy.md gives its layout.")
    peers = installed_peers(options.portia_python)
    results = defaultdict(list)
    for study in chosen:
        print(f"Measuring {study.name}: {study.source.name}", file=sys.stderr)
        try:
            results[study.table].append(measure(study, peers, options.peer_genes))
        except BenchmarkError as error:
            sys.exit(str(error))
    tables = (markdown(title, summarise(group)) for title, group in results.items())
    print("\n".join(tables), end="")


def main(arguments: list[str] | None = None) -> None:
    options = parse(arguments)
    with TemporaryDirectory() as scratch:
        others = pymodulon.unpack(options.pymodulon, Path(scratch)) if options.pymodulon else []
        run([*studies(options.folder.resolve()), *others], options)


if __name__ == "__main__":
    main()
