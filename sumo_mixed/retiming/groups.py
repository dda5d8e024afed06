"""Sums the losses of the queue model's lanes, and of SUMO's turns, over the same groups."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats
from sumo_mixed.retiming.inventory import Inventory
from sumo_mixed.retiming.sampling import loss_columns
from sumo_mixed.retiming.survey import Survey


class Groups:
    """The lanes of one approach that mostly serve the same turn are a group."""

    def __init__(self, inventory: Inventory, surveys: Sequence[Survey]) -> None:
        passages = pd.concat(each.passages for each in surveys)
        busiest = passages.groupby("lane")["link"].agg(lambda links: links.mode()[0])
        self.of_lane = np.unique(inventory.turn_of[busiest], axis=0, return_inverse=True)[1]
        """For each lane that the surveys' vehicles use, in the order of their numbers."""
        self._lanes = np.eye(self.of_lane.max() + 1)[self.of_lane]
        turn_of = np.unique(inventory.turn_of, axis=0, return_inverse=True)[1]
        groups = self.of_lane[np.searchsorted(busiest.index, passages["lane"])]
        counts = np.zeros((turn_of.max() + 1, len(self)))
        np.add.at(counts, (turn_of[passages["link"]], groups), 1)
        self._links = (counts / np.maximum(counts.sum(axis=1, keepdims=True), 1))[turn_of]
        self.shares = counts.sum(axis=0) / sum(each.metrics["vehicles"] for each in surveys)
        """Of a run's vehicles, those that pass through each."""

    def __len__(self) -> int:
        return int(self._lanes.shape[1])

    def sum_lanes(self, losses: Floats) -> Floats:
        """Of the model's, whose last column is the stops."""
        return losses[..., :-1] @ self._lanes

    def sum_links(self, lost_s: Floats) -> Floats:
        """Of a `Sampler`'s. The loss of a turn is shared among the groups as its traffic is."""
        return np.asarray(lost_s @ self._links)

    def delays_s(self, surveys: Sequence[Survey]) -> Floats:
        """The mean of each one's vehicles in these runs."""
        lost_s = [[k.metrics[name] for name in loss_columns(len(self._links))] for k in surveys]
        return np.asarray(self.sum_links(np.mean(lost_s, axis=0)) / self.shares)
