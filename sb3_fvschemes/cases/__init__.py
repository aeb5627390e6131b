"""Problems to solve: benchmarks, case files, references and error measures."""
