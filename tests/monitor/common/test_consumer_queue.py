from monitor.common.consumer_queue import ConsumerQueue


def test_a_full_mailbox_drops_the_oldest_and_counts_them():
    mailbox = ConsumerQueue(8, crowded_at=4)
    for item in range(100):
        mailbox.put([item])
    kept = mailbox.drain()
    assert len(kept) <= 8
    assert kept == list(range(mailbox.dropped, 100))


def test_precious_items_are_dropped_last_but_still_bounded():
    mailbox = ConsumerQueue(8, crowded_at=4, precious=lambda item: item < 0)
    mailbox.put([-1, *range(50), -2, *range(50)])
    assert mailbox.drain()[:2] == [-1, -2]
    mailbox.put(range(-100, 0))
    assert mailbox.drain() == list(range(-6, 0))


def test_closing_hands_over_what_is_left_and_takes_no_more():
    mailbox = ConsumerQueue(8, crowded_at=2)
    mailbox.put("ab")
    assert mailbox.crowded
    mailbox.close()
    mailbox.put("c")
    assert not mailbox.crowded
    assert [mailbox.wait(), mailbox.wait()] == [["a", "b"], []]
