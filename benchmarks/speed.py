"""Print every table on speed. Run it while nothing else does."""

import curvature_speed
import filter_costs
import filter_speed
import startup

if __name__ == "__main__":
    for benchmark in (filter_speed, curvature_speed, filter_costs, startup):
        benchmark.main()
