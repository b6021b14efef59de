"""The fresh process of a recorded run. Its argument is the job, in JSON."""

import json
import sys

from nefc.scripts.job import Job
from nefc.scripts.running import run

if __name__ == "__main__":
    run(Job(**json.loads(sys.argv[1])))
