"""An experiment: its TOML file, and the runs that it stands for."""

from sumo_mixed.study.experiment.catalogue import studies
from sumo_mixed.study.experiment.grid import Experiment
from sumo_mixed.study.experiment.loading import build_experiment, load_experiment

__all__ = ["Experiment", "build_experiment", "load_experiment", "studies"]
