import os

# Tests run side by side, where BLAS threads only get in each other's way.
os.environ["OMP_NUM_THREADS"] = "1"
