"""Runs a range of seeds, FIRST:END, on all cores. A single seed is replayed with its events."""

import gc
import os
import sys
from collections import Counter
from multiprocessing import Pool

from tqdm import tqdm

from campaign.run import play


def outcome(seed):
    try:
        run = play(seed)
    except Exception as error:
        return f"seed {seed}: {' '.join(repr(error).split())[:150]}", Counter(failed=1)
    config = run.controller.settings
    counts = Counter({config["command_type"]: 1, "with collisions": config["collision.enabled"]})
    counts["reconfiguring"], counts["holding"] = int(run.has_reconfigured), int(bool(run.held))
    counts["in a box"], counts["mobile"] = len(config.constraints), int(bool(run.robot.mobile_base))
    counts.update({"commands": len(run.judge.commands), "seconds": run.rig.plant.time})
    return None, counts


def main(seeds):
    if ":" not in seeds:
        play(int(seeds), print)
        return 0
    total, todo = Counter(failed=0), range(*map(int, seeds.split(":")))
    gc.freeze()  # so that collections need not walk all that the imports made
    with Pool(len(os.sched_getaffinity(0))) as pool:
        outcomes = pool.imap_unordered(outcome, todo, 20)
        for failure, counts in tqdm(outcomes, total=len(todo), unit="run", disable=None):
            total.update(counts)
            if failure:
                tqdm.write(failure)
                sys.stdout.flush()
    print(f"{len(todo):,} runs:", ", ".join(f"{n:,.0f} {what}" for what, n in total.items()))
    return int(total["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
