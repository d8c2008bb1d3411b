"""The session in a browser, by viser. Its callbacks come from other threads, so they only queue what is to be done."""

import io
import ipaddress
import itertools
import math
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from html import escape
from queue import SimpleQueue
from typing import Any

import numpy as np

from cliklab.analysis.colours import COLOURS
from cliklab.analysis.report.scene import body_poses, parts_of, solid_shape
from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError, log
from cliklab.core.geometry.pose_error import is_linear
from cliklab.core.geometry.rotations import matrix_from_quaternion, quaternion_from_matrix
from cliklab.core.geometry.shapes import Triangles
from cliklab.core.geometry.transforms import transform
from cliklab.core.geometry.triangles import triangles_of
from cliklab.core.signals import sentence
from cliklab.ik.laws.interfaces import Tunable
from cliklab.live.follower import Follower
from cliklab.live.panel import panel_of
from cliklab.live.session import Session

_FRAME = 1 / 30  # s
_LONGEST_FRAME = 0.1  # s: a machine that cannot keep up plays slowly
_FACES = 40_000
_PANELS_EVERY = 4  # frames


def _place(handle: Any, T: Matrix) -> None:
    handle.position, handle.wxyz = T[:3, 3].copy(), np.array(quaternion_from_matrix(T))


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.casefold() == "localhost"


class View:
    def __init__(self, viser: Any, session: Session, host: str, port: int) -> None:
        try:
            with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as trial:
                trial.bind((host, 0))
        except OSError as error:
            raise InputError(f"cannot listen on {host}: {error.strerror or error}.") from None
        if not _is_loopback(host):
            log.warning(
                "Listening on %s: whoever can reach this machine can move the robot and write recordings, with no password.",
                host,
            )
        with redirect_stdout(io.StringIO()):  # its own banner
            self.server = viser.ViserServer(
                host=host, port=port, label=f"cliklab: {session.name}", verbose=False
            )
        self.session, self._queued = session, SimpleQueue[Callable[[], object]]()
        self.address = f"http://{f'[{host}]' if ':' in host else host}:{self.server.get_port()}"
        self.server.gui.configure_theme(control_width="large", show_logo=False, show_share_button=False)
        self.server.gui.main_panel.dock_right()
        self._build_scene()
        self._build_controls()

    def _later(self, action: Callable[[], object]) -> Callable[[object], None]:
        return lambda _: self._queued.put(action)

    def _add_mesh(self, name: str, triangles: Triangles, rgba: Sequence[float]) -> None:
        colour, opacity = tuple(int(255 * each) for each in rgba[:3]), rgba[3] if rgba[3] < 1 else None
        self.server.scene.add_mesh_simple(
            name, *triangles, color=colour, opacity=opacity, flat_shading=True, side="double"
        )

    def _build_scene(self) -> None:
        """The first scheme's robot stands where it is, and the others beside it with copies of target and obstacles."""
        scene, session, robot = self.server.scene, self.session, self.session.followers[0].robot
        size, parts = robot.reach, list(parts_of(robot, _FACES))
        outward = (session.goal - robot.base)[:2, 3]
        ahead = np.append(
            outward / np.hypot(*outward) if np.hypot(*outward) > 0.1 * size else [1.0, 0.0], 0.0
        )
        aside, self._moved = 1.1 * size * np.cross([0, 0, 1], ahead), list[list[Any]]()
        for i, follower in enumerate(session.followers):
            scene.add_frame(f"/{i}", show_axes=False, position=i * aside)
            scene.add_label(
                f"/{i}/label",
                follower.label,
                position=robot.base[:3, 3] + 0.3 * size * ahead,
                anchor="center-center",
            )
            frames = [
                scene.add_frame(f"/{i}/{body}", show_axes=False)
                for body in range(len(robot.bodies.links) + len(session.obstacles))
            ]
            tint = [int(COLOURS[i][k : k + 2], 16) / 255 for k in (1, 3, 5)]
            for k, (body, triangles, rgba) in enumerate(parts):
                self._add_mesh(
                    f"/{i}/{body}/{k}", triangles, [*(0.55 * np.array(rgba[:3]) + 0.45 * np.array(tint)), 1.0]
                )
            for k, obstacle in enumerate(session.obstacles):
                shape = solid_shape(obstacle.solid, size)
                self._add_mesh(
                    f"/{i}/{len(robot.bodies.links) + k}/solid", triangles_of(shape, _FACES), shape.rgba or ()
                )
            self._moved.append(
                [*frames, scene.add_frame(f"/{i}/target", axes_length=0.1 * size, axes_radius=0.004 * size)]
            )
        is_turned = not is_linear(session.followers[0].controller.problem.axes).all()
        self.target = scene.add_transform_controls(
            "/drag", scale=0.25 * size, disable_rotations=not is_turned, depth_test=False
        )
        self.handles = [
            scene.add_transform_controls(f"/drag{k}", scale=0.18 * size, disable_rotations=True)
            for k in range(len(session.obstacles))
        ]
        self._put_handles()
        middle = (robot.base + session.goal)[:3, 3] / 2 + aside * (len(session.followers) - 1) / 2
        scene.add_grid(
            "/floor",
            width=6 * size,
            height=6 * size,
            cell_size=size / 10,
            section_size=size / 2,
            position=(*middle[:2], min(robot.base[2, 3], 0.0)),
        )
        self.server.initial_camera.look_at = middle
        distance, self.server.initial_camera.fov = size * (1.6 + 0.8 * len(session.followers)), 0.8
        self.server.initial_camera.position = middle + distance * (
            ahead + np.array([0, 0, 0.35]) - 0.45 * aside / np.linalg.norm(aside)
        )

    def _put_handles(self) -> None:
        _place(self.target, self.session.goal)
        for handle, T in zip(self.handles, self.session.obstacle_goals, strict=True):
            handle.position = T[:3, 3].copy()

    def _build_controls(self) -> None:
        gui, self._panels = self.server.gui, list[Any]()
        self._note = gui.add_html("")
        self._say(
            "Drag the arrows and rings at the first robot's tool"
            + ", or the arrows of an obstacle" * bool(self.handles)
            + "."
        )
        self._record = gui.add_button("Record")
        self._record.on_click(self._later(self._toggle_recording))
        gui.add_button("Reset", color="gray").on_click(self._later(self._reset))
        for follower in self.session.followers:
            scheme = follower.controller.scheme
            with gui.add_folder(follower.label):
                self._panels.append(gui.add_html(""))
                for key, (low, high) in (scheme.tunable() if isinstance(scheme, Tunable) else {}).items():
                    powers = math.floor(math.log10(low)), math.ceil(math.log10(2 * high))
                    self._add_slider(follower, key, *powers, float(np.mean(scheme.value_of(key))))

    def _add_slider(self, follower: Follower, key: str, low: int, high: int, value: float) -> None:
        """On a logarithmic scale, which reaches past where the scheme is stable."""
        marks = tuple((power, f"{10.0**power:g}") for power in range(low, high + 1, 1 + (high - low) // 5))
        first = round(min(max(math.log10(max(value, 1e-300)), low), high), 2)
        slider = self.server.gui.add_slider(
            f"{key} {value:.3g}", low, high, 0.01, first, marks=marks, hint="The box has the power of ten."
        )

        def change() -> None:
            follower.change(key, chosen := float(f"{10**slider.value:.3g}"))
            slider.label = f"{key} {chosen:g}"

        slider.on_update(self._later(change))

    def _say(self, text: str) -> None:
        self._note.content = (
            f'<div style="font-size:13px;padding:0 10px 8px;overflow-wrap:anywhere">{escape(text)}</div>'
        )

    def _reset(self) -> None:
        if self.session.is_recording:
            self._toggle_recording()
        self.session.reset()
        self._put_handles()

    def _toggle_recording(self) -> None:
        self._record.label = "Record" if self.session.is_recording else "Stop and save"
        if self.session.is_recording:
            log.warning(
                "%s", text := f"Recorded. Run it with: cliklab compare {self.session.end_recording()}"
            )
            self._say(text)
        else:
            self.session.begin_recording()
            self._put_handles()
            self._say("Recording: move the target, and then stop.")

    def frame(self, seconds: float, with_panels: bool) -> None:
        session = self.session
        while not self._queued.empty():
            try:
                self._queued.get()()
            except InputError as error:
                self._say(sentence(str(error).rstrip(".")))
        turn = np.array(self.target.wxyz)
        positions = np.array([each.position for each in (self.target, *self.handles)])
        if np.isfinite(positions).all() and 0.5 < np.linalg.norm(turn) < 2:
            session.goal = transform(positions[0], matrix_from_quaternion(turn / np.linalg.norm(turn)))
            session.obstacle_goals[:, :3, 3] = positions[1:]
        session.advance(seconds)
        with self.server.atomic():
            for follower, moved, panel in zip(session.followers, self._moved, self._panels, strict=True):
                robot, configuration = follower.robot, follower.configuration[None]
                samples: Any = robot.samples(configuration, np.zeros((1, len(robot.velocity_names))))
                poses = [T[0] for T in body_poses(robot, samples, "", np.zeros(1, np.int64))]
                for handle, T in zip(
                    moved, (*poses, *session.obstacle_poses, follower.glide.pose), strict=True
                ):
                    _place(handle, T)
                if with_panels:
                    panel.content = panel_of(follower)

    def run(self, goes_on: Callable[[], bool] = lambda: True) -> None:
        last = time.monotonic()
        try:
            for count in itertools.takewhile(lambda _: goes_on(), itertools.count()):
                time.sleep(max(last + _FRAME - time.monotonic(), 0.002))
                last, before = time.monotonic(), last
                self.frame(min(last - before, _LONGEST_FRAME), count % _PANELS_EVERY == 0)
        finally:
            if self.session.is_recording:
                with suppress(InputError):
                    self._toggle_recording()
            with redirect_stdout(io.StringIO()):
                self.server.stop()
