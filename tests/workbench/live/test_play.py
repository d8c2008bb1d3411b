"""`cliklab play`: the session without a browser, and the whole of it in one."""

import itertools
import math
import sys
import threading

import numpy as np
import pytest
import viser
from numpy.testing import assert_allclose

import cliklab
from cliklab.core.geometry.rotations import matrix_from_quaternion
from cliklab.live.panel import panel_of
from cliklab.live.session import Session
from cliklab.live.view import View
from support import kinds, peak


def test_a_scheme_that_diverges_is_reset_and_the_others_go_on(tmp_path):
    session = Session("ur5", {}, ["inverse", "damped"], None, tmp_path)
    wild, calm = session.followers
    wild.change("gain", 3000)
    session.goal[:3, 3] += 0.05
    session.advance(1.5)
    assert wild.resets and wild.last_fault and f"Resets: {wild.resets}" in panel_of(wild)
    assert not calm.resets and np.abs(calm.robot.pose(calm.configuration) - session.goal).max() < 1e-5
    wild.change("gain", 100)
    session.advance(3)
    assert wild.reading().errors["position"] < 1e-5 and wild.reading().status == "ok"


def test_a_dragged_obstacle_is_avoided_and_the_recording_repeats_it(tmp_path):
    session = Session("iiwa_obstacle", {}, ["qp", "inverse"], None, tmp_path)
    session.begin_recording()
    for _ in range(100):
        session.obstacle_goals[0, 1, 3] -= 0.0036
        session.goal[2, 3] -= 0.001
        session.advance(0.02)
    session.advance(1)
    assert (
        "obstacle" in session.followers[1].reading().status
        and "in an obstacle" not in session.followers[0].reading().status
    )
    runs = cliklab.compare(session.end_recording(), sim=False).results
    assert kinds(runs["inverse"]) == {"collision"} and runs["qp"].trace["clearance"].min() > 0.019
    assert_allclose(runs["qp"].trace["desired"][-1], session.goal, atol=1e-4)


def test_bad_input_and_the_missing_extra(cli, monkeypatch):
    assert "at most 3" in cli("play", "ur5", *["--scheme", "inverse"] * 4).err
    assert "whole path" in cli("play", "ur5", "--scheme", "planned").err
    monkeypatch.setitem(sys.modules, "viser", None)
    status, _, err = cli("play", "ur5")
    assert status == 2 and 'pip install "cliklab[play]"' in err


@pytest.mark.slow
def test_in_a_browser_the_mouse_moves_the_robots_and_record_writes_a_scenario(browser, tmp_path):
    view, over = (
        View(viser, Session("ur5", {}, ["inverse", "damped"], None, tmp_path), "127.0.0.1", 0),
        threading.Event(),
    )
    (thread := threading.Thread(target=view.run, args=(lambda: not over.is_set(),))).start()
    page, requests, first = (
        browser.new_page(viewport={"width": 1000, "height": 600}),
        [],
        view.session.goal.copy(),
    )
    page.on("request", lambda request: requests.append(request.url))
    try:
        page.goto(view.address)
        page.get_by_text("from a singularity").first.wait_for(timeout=60_000)
        page.get_by_role("button", name="Record").click()
        page.get_by_role("button", name="Stop and save").wait_for()
        camera, box = (
            next(iter(view.server.get_clients().values())).camera,
            page.locator("canvas").first.bounding_box(),
        )
        for along, axis in itertools.product((0.1, 0.13, 0.07), np.eye(3)):  # until an arrow is caught
            x, y, z = matrix_from_quaternion(camera.wxyz).T @ (
                first[:3, 3] + along * first[:3, :3] @ axis - camera.position
            )
            scale = box["height"] / 2 / math.tan(camera.fov / 2) / z
            point = np.array(
                [box["x"] + box["width"] / 2 + scale * x, box["y"] + box["height"] / 2 + scale * y]
            )
            page.mouse.move(*point)
            page.wait_for_timeout(300)
            page.mouse.down()
            page.mouse.move(*(point + 12), steps=4)
            page.mouse.up()
            page.wait_for_timeout(1000)
            if np.abs(view.session.goal - first).max() > 0.005:
                break
        page.get_by_role("button", name="Stop and save").click()
        page.get_by_text("Recorded. Run it with").wait_for()
    finally:
        over.set()
        thread.join()
        page.close()
    assert all(url.startswith((view.address, "blob:", "data:")) for url in requests)
    for follower in view.session.followers:
        assert (
            np.abs(follower.robot.pose(follower.configuration) - first).max()
            > 0.005
            > follower.reading().errors["position"]
        )
    runs = cliklab.compare(tmp_path / "recording_1.yaml", sim=False).results
    assert list(runs) == ["inverse", "damped"] and peak(runs["damped"]) < 1e-3
