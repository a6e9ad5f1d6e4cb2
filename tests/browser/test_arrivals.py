def test_a_button_that_has_just_arrived_is_not_sent_back_whole(server, new_driver, tmp_path):
    """Bokeh's server would warn "reference already known"."""
    driver, sent = new_driver(), []
    driver.page.on("websocket", lambda socket: socket.on("framesent", lambda f: sent.append(f)))
    driver.open(server)
    driver.click("Export")
    driver.download("py", tmp_path)
    clicks = [frame for frame in sent if '"dom_event"' in str(frame)]
    assert len(clicks) >= 2
    assert [frame[:300] for frame in clicks if '"type":"object"' in frame] == []
