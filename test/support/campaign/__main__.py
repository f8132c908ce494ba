"""Runs a range of seeds, FIRST:END, on all cores. A single seed is replayed with its events."""

import argparse
import gc
import os
import sys
from collections import Counter
from functools import partial
from multiprocessing import Pool

from tqdm import tqdm

from campaign.seeds import play


def outcome(seed, is_long):
    try:
        run = play(seed, is_long=is_long)
    except Exception as error:
        return f"seed {seed}: {' '.join(repr(error).split())[:150]}", Counter(failed=1)
    config = run.controller.settings
    counts = Counter({config["command_type"]: 1, "with collisions": config["collision.enabled"]})
    counts["reconfiguring"], counts["holding"] = int(run.has_reconfigured), int(bool(run.held))
    counts["with several outputs"] = int(bool(config["outputs"]))
    counts["constrained"] = int(bool(config["constraints"]))
    counts["mobile"], counts[run.kind] = int(bool(run.robot.mobile_base)), 1
    counts["out of order"], counts["brought to rest"] = int(run.is_disordered), int(run.must_rest)
    counts.update(run.status_judge.counts)
    counts.update({"commands": len(run.judge.commands), "seconds": run.rig.plant.time})
    return None, counts


def main(seeds, is_long):
    if ":" not in seeds:
        play(int(seeds), print, is_long)
        return 0
    total, todo = Counter(failed=0), range(*map(int, seeds.split(":")))
    gc.freeze()  # so that collections need not walk all that the imports made
    with Pool(len(os.sched_getaffinity(0))) as pool:
        outcomes = pool.imap_unordered(
            partial(outcome, is_long=is_long), todo, 1 if is_long else 20
        )
        for failure, counts in tqdm(outcomes, total=len(todo), unit="run", disable=None):
            total.update(counts)
            if failure:
                tqdm.write(failure)
                sys.stdout.flush()
    print(f"{len(todo):,} runs:", ", ".join(f"{n:,.0f} {what}" for what, n in total.items()))
    return int(total["failed"] > 0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("campaign", description=__doc__)
    parser.add_argument("seeds")
    parser.add_argument("--long", action="store_true", help="runs of a minute of simulated time")
    arguments = parser.parse_args()
    sys.exit(main(arguments.seeds, arguments.long))
