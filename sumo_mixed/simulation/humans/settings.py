"""The `[humans]` table."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sumo_mixed.models.spread import Spread, by_parameter
from sumo_mixed.settings import Positive, Settings, Share
from sumo_mixed.simulation.humans.populations import POPULATIONS, VARIED, Population

SaturationFlow = Annotated[float, Field(ge=800, le=3000)]


class HumanSettings(Settings):
    """How the human drivers follow. A value that is not given is the model's own."""

    model: Literal["as-is", "krauss", "idm", "eidm", "w99", "fitted"] = "as-is"
    """`as-is` keeps the scenario's drivers. It may also be a file from `sumo-mixed fit`."""
    saturation_flow_veh_h: SaturationFlow | None = None
    """The headway is found at which a queue of cars leaves at this rate. It is 1,900 for `krauss`,
    `idm`, `eidm` and `w99`, unless `headway_s` is given."""
    headway_s: Annotated[float, Field(ge=0.2, le=5)] | None = None
    """The mean desired time gap."""
    min_gap_m: Annotated[float, Field(ge=0.1, le=15)] | None = None
    """The mean gap at a standstill."""
    accel_m_s2: Annotated[float, Field(ge=0.1, le=9)] | None = None
    """The mean acceleration."""
    decel_m_s2: Annotated[float, Field(ge=0.1, le=9)] | None = None
    """The mean comfortable braking."""
    spread: Spread | None = None
    """The standard deviation of those four between drivers, as a share of the mean, or as a table
    of shares by their names."""
    desired_speed_m_s: Positive | None = None
    """That of a fit's recorded road. In a run, each vehicle type keeps its own."""
    compliance: Share = 1.0
    """The share who follow a speed limit that a controller posts."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.headway_s and self.saturation_flow_veh_h:
            raise ValueError("headway_s and saturation_flow_veh_h both set the headway; drop one")
        population = self.population
        if self.spread and not (population and population.means):
            raise ValueError("spread has no mean to vary about; set model, or one of its values")
        return self

    @property
    def population(self) -> Population | None:
        """None where the scenario's drivers stay as they are."""
        named = POPULATIONS[self.model]
        given = {name: value for name in VARIED if (value := getattr(self, name))}
        flow_veh_h = self.saturation_flow_veh_h or named.saturation_flow_veh_h
        if not (named.following_model or given or flow_veh_h):
            return None
        return replace(
            named,
            means={**({"headway_s": 1.0} if flow_veh_h else {}), **named.means, **given},
            spreads=named.spreads if self.spread is None else by_parameter(self.spread, VARIED),
            saturation_flow_veh_h=None if self.headway_s else flow_veh_h,
        )

    def describe(self) -> str:
        """A sentence or two for the report; none for the defaults."""
        obeying = f"{self.compliance:.0%} of humans follow a controller's speed limits."
        return f"{self._describe_population()} {obeying * (self.compliance < 1)}".strip()

    def _describe_population(self) -> str:
        if (own := self.population) is None:
            return ""
        model = f"SUMO's {own.following_model} model" if own.following_model else "its own model"
        origin = " as fitted to recorded freeway drivers" * (self.model == "fitted")
        headway = ""
        if own.saturation_flow_veh_h:
            headway = f", with a saturation flow of {own.saturation_flow_veh_h:,.0f} veh/h"
        elif "headway_s" in own.means:
            headway = f", with a mean time gap of {own.means['headway_s']:g} s"
        return f"This road's human drivers are replaced by {model}{origin}{headway}."
