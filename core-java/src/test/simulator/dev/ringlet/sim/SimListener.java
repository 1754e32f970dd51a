package dev.ringlet.sim;

import dev.ringlet.driver.ListenerHandle;
import dev.ringlet.driver.Request;

/** A listener whose clients come in bursts. */
final class SimListener extends SimHandle implements ListenerHandle {
    /** How many clients come in all. */
    final int clients = world.between(0, 6);

    private int accepted;

    SimListener(SimDriver driver) {
        super(driver);
    }

    @Override
    public void accept(Request request, boolean repeat) {
        submit(request, flight -> {
            while (!flight.over && accepted < clients && world.peerActs()) {
                accepted++;
                flight.deliver(new SimStream(driver), repeat && world.chance(90));
            }
        });
    }
}
