import os

# Set before NumPy loads. On small matrices, beside other test processes, BLAS's threads
# only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
