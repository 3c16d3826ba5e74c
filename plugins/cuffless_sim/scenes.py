"""What each radar sees: points that echo, each moving with some part of the body or not at all."""

from dataclasses import dataclass, field

import numpy as np

from cuffless_sim.takes import Placement, Take, deviate, scatter

_INVERTED_SHARE = 0.2


@dataclass(frozen=True)
class Point:
    """It moves towards the radar by `cardiac` times its site's pulse and `bulk` times its other motion."""

    range_m: float
    azimuth_deg: float
    counts: float
    site: str = "heart"
    cardiac: float = 0.0
    bulk: float = 0.0


@dataclass
class Scene:
    """`floor_counts` is the noise left after all samples of one second are averaged."""

    random: np.random.Generator
    floor_counts: float
    placement: Placement = field(default_factory=Placement)
    points: list[Point] = field(default_factory=list)
    landmarks: dict[str, Point] = field(default_factory=dict)

    def add(self, point: Point, name: str = "") -> None:
        distance, turn_deg = self.placement.distance, self.placement.angle_deg
        azimuth_deg = point.azimuth_deg + turn_deg
        # An echo's amplitude falls as range squared, and as the antennas' gain away from where they aimed.
        gain = max(np.cos(np.radians(azimuth_deg)), 0) / np.cos(np.radians(point.azimuth_deg))
        counts = float(point.counts * gain / distance**2)
        self.points.append(
            Point(point.range_m * distance, azimuth_deg, counts, point.site, point.cardiac, point.bulk)
        )
        if name:
            self.landmarks[name] = self.points[-1]

    def patch(self, name: str, centre: Point, width_m: float, count: int) -> None:
        """A stretch of skin: its brightest point, and dimmer ones that pulse less away from it."""
        self.add(centre, name)
        for _ in range(count):
            across, along = self.random.uniform(-1, 1, 2)
            self.add(
                Point(
                    centre.range_m + 0.5 * width_m * along,
                    centre.azimuth_deg + np.degrees(np.arctan(width_m * across / centre.range_m)),
                    centre.counts * self.random.uniform(0.1, 0.35),
                    centre.site,
                    centre.cardiac * np.exp(-1.5 * (across**2 + along**2)),
                    centre.bulk * scatter(self.random, 0.06),
                )
            )

    def clutter(self, count: int, near_m: float, far_m: float, counts: float) -> None:
        """Furniture and walls."""
        for _ in range(count):
            place = self.random.uniform(near_m, far_m), self.random.uniform(-60, 60)
            self.add(Point(*place, counts * scatter(self.random, 0.5)))

    def leakage(self, range_m: float, counts: float) -> None:
        """What goes straight from transmitter to receiver, wherever the radar stands."""
        self.points.append(Point(range_m, 0.0, counts))

    def near(
        self, range_m: float, range_sd_m: float, azimuth_deg: float, sd_deg: float
    ) -> tuple[float, float]:
        """Nobody sits in quite the same place twice."""
        return range_m + deviate(self.random, range_sd_m), azimuth_deg + deviate(self.random, sd_deg)

    def bright(self, counts: float) -> float:
        return counts * scatter(self.random, 0.25)


def wrist_polarity(take: Take) -> float:
    """The skin beside an artery sinks as the skin over it rises, and a radar may be aimed at either."""
    return -1.0 if take.random("polarity").random() < _INVERTED_SHARE else 1.0


def upper_body(take: Take, placement: Placement) -> Scene:
    """From under a table, on which the wrist lies."""
    scene = Scene(take.random("upper body"), 0.024, placement)
    near, bright = scene.near, scene.bright
    scene.patch(
        "wrist", Point(*near(0.10, 0.008, 0, 3), bright(260), "wrist", wrist_polarity(take), 1), 0.012, 4
    )
    scene.patch("heart", Point(*near(0.47, 0.012, -40, 2), bright(220), "heart", 1, 1), 0.05, 6)
    scene.patch("neck", Point(*near(0.60, 0.01, -24, 2), bright(100), "neck", 1, 1), 0.025, 4)
    scene.patch("head", Point(*near(0.71, 0.01, -10, 2), bright(110), "head", 1, 1), 0.05, 5)
    scene.add(Point(*near(0.13, 0.01, 27, 3), bright(450), "wrist", 0, 1.3))  # the hand
    scene.add(Point(*near(0.13, 0.01, -30, 3), bright(250), "wrist", 0, 0.8))  # the forearm
    scene.add(Point(*near(0.38, 0.012, -58, 2), bright(300), "heart", 0, 1.4))  # the abdomen
    scene.add(Point(*near(0.54, 0.012, -32, 2), bright(110), "heart", 0.1, 0.6))  # the collarbone
    scene.add(Point(*near(0.60, 0.012, -47, 2), bright(130), "heart", 0, 0.4))  # a shoulder
    scene.clutter(3, 0.15, 0.3, 250)
    scene.clutter(5, 0.8, 1.25, 120)
    scene.leakage(0.01, 300)
    return scene


def chest(take: Take, placement: Placement) -> Scene:
    """From in front of a seated subject."""
    scene = Scene(take.random("chest"), 0.1, placement)
    range_m, azimuth_deg = scene.near(0.30, 0.02, 0, 7)
    scene.patch("heart", Point(range_m, azimuth_deg, scene.bright(900), "heart", 1, 1), 0.06, 4)
    scene.add(Point(range_m + 0.03, azimuth_deg - 28, scene.bright(300), "heart", 0.1, 0.9))  # the right side
    scene.add(Point(range_m + 0.08, azimuth_deg, scene.bright(350), "heart", 0.03, 1.4))  # the abdomen
    scene.add(Point(range_m + 0.12, azimuth_deg, scene.bright(90), "neck", 0.6, 1))
    scene.clutter(1, 0.2, 0.45, 120)
    scene.clutter(2, 0.6, 1.1, 250)
    scene.leakage(0.01, 400)
    return scene


def wrist(take: Take, placement: Placement) -> Scene:
    """From above a wrist on a desk. The heel of the hand is mostly the stronger echo, and has no pulse."""
    scene = Scene(take.random("wrist"), 0.33, placement)
    random = scene.random
    artery = Point(*scene.near(0.15, 0.01, 0, 5), scene.bright(800), "wrist", wrist_polarity(take), 1)
    scene.patch("artery", artery, 0.015, 4)
    side = random.choice([-1, 1])
    place = artery.range_m + random.uniform(0.04, 0.07), artery.azimuth_deg + side * random.uniform(28, 40)
    scene.add(Point(*place, 2 * artery.counts * scatter(random, 0.5), "wrist", 0, 1.6), "reflector")
    forearm = artery.range_m + 0.02, artery.azimuth_deg - side * 25
    scene.add(Point(*forearm, 0.3 * artery.counts, "wrist", 0, 0.8))
    scene.clutter(2, 0.23, 0.32, 400)
    scene.clutter(2, 0.5, 1.3, 150)
    scene.leakage(0.01, 400)
    return scene


def worn(take: Take, placement: Placement) -> Scene:
    """From a strap, which takes most of the arm's motion with it and fixes the distance.

    The skin is 3 mm away, but feed lines and filters delay every echo as if by 2 cm more.
    """
    scene = Scene(take.random("worn"), 0.06, Placement(angle_deg=placement.angle_deg))
    artery = Point(*scene.near(0.023, 0.001, 0, 6), scene.bright(380), "wrist", wrist_polarity(take), 0.2)
    scene.patch("artery", artery, 0.004, 3)
    for side in (-1, 1):  # the tendon and the bone
        scene.add(Point(*scene.near(0.026, 0.001, 35 * side, 5), scene.bright(70), "wrist", 0, 0.2))
    scene.leakage(0.018, scene.bright(130))
    return scene
