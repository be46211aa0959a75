"""The package behind ``pmu_core``. Import that module: the names in here are not promised."""

__version__ = "1.0.0"
