package dev.ringlet.http.sim;

import dev.ringlet.sim.World;
import java.util.List;

/** What the caller and the handler of one call will do. */
final class Plan {
    /** How a body is given to the library. */
    enum Form {
        WHOLE,
        KNOWN_LENGTH,
        UNKNOWN_LENGTH
    }

    /** When the handler reads the request's body. */
    enum Intake {
        BEFORE_RESPONSE,
        AFTER_RESPONSE,
        ECHO,
        NEVER
    }

    /** What goes wrong. */
    enum Mishap {
        NONE,
        HANDLER_THROWS,
        HANDLER_REFUSES,
        HANDLER_FORGETS,
        RESPONSE_IS_CUT,
        SOURCE_FAILS,
        SILENT_BEFORE_HEAD,
        SILENT_IN_BODY,
        SOURCE_IS_SILENT,
        /** For HEAD, the handler writes until it is told to stop. */
        ENDLESS_BODY
    }

    /** A timeout that the request does not set. */
    static final long NONE = -1;

    final int id;
    String method = "GET";
    Form uploadForm = Form.WHOLE;
    Body upload = Body.NONE;
    boolean expectsContinue;
    boolean isFetch = true;
    long callTimeout = NONE;
    long pauseTimeout = NONE;
    long connectTimeout = NONE;
    /** Between the head of a response and the first read of its body. */
    long readerPause;

    boolean cancels;

    Intake intake = Intake.BEFORE_RESPONSE;
    int status = 200;
    Form downloadForm = Form.WHOLE;
    Body download;
    Mishap mishap = Mishap.NONE;

    /** A plain fetch. */
    Plan(int id, int downloadBytes) {
        this.id = id;
        download = new Body(2 * id, downloadBytes, false);
    }

    /** A call that can succeed. */
    static Plan random(int id, World world, int maxBytes) {
        Plan plan = new Plan(id, 0);
        plan.method = world.anyOf(List.of("GET", "GET", "HEAD", "PUT", "POST", "POST"));
        plan.isFetch = world.chance(50);
        plan.readerPause = world.chance(10) ? world.between(1, 1_000) * Run.MILLI : 0;
        plan.status = world.chance(90) ? 200 : 404;
        plan.downloadForm = world.anyOf(List.of(Form.values()));
        plan.download = body(2 * id, plan.downloadForm, world, maxBytes);
        if (plan.method.startsWith("P")) {
            plan.uploadForm = world.anyOf(List.of(Form.values()));
            plan.upload = body(2 * id + 1, plan.uploadForm, world, maxBytes);
            plan.expectsContinue = world.chance(15);
            plan.intake = world.chance(40) ? Intake.BEFORE_RESPONSE : world.anyOf(List.of(Intake.values()));
        }
        if (plan.intake == Intake.ECHO) {
            plan.status = 200;
            plan.download = plan.upload;
            plan.downloadForm = plan.uploadForm == Form.WHOLE ? Form.KNOWN_LENGTH : plan.uploadForm;
        }
        return plan;
    }

    private static Body body(int start, Form form, World world, int maxBytes) {
        int size = world.chance(50) ? world.upTo(maxBytes) : world.between(0, maxBytes);
        return new Body(start, size, form == Form.UNKNOWN_LENGTH && world.chance(40));
    }

    void addTimeout(World world) {
        long nanos = (1 + world.upTo(3_000)) * Run.MILLI;
        switch (world.between(0, 2)) {
            case 0 -> callTimeout = nanos;
            case 1 -> pauseTimeout = nanos;
            default -> connectTimeout = nanos;
        }
    }

    boolean hasUpload() {
        return uploadForm != Form.WHOLE || upload.size() > 0;
    }

    /** Whether the response may end before the request. */
    boolean isAnsweredEarly() {
        return hasUpload() && (handlerFails() || intake == Intake.AFTER_RESPONSE || intake == Intake.NEVER);
    }

    int expectedStatus() {
        return switch (mishap) {
            case HANDLER_THROWS, HANDLER_FORGETS -> 500;
            case HANDLER_REFUSES -> 503;
            default -> status;
        };
    }

    /** Whether the server answers in the handler's place. */
    boolean handlerFails() {
        return expectedStatus() != status;
    }

    Body expectedBody() {
        return method.equals("HEAD") ? Body.NONE : download;
    }

    @Override
    public String toString() {
        return "call " + id;
    }

    String describe() {
        return this + ": " + (isFetch ? "fetch " : "send ") + method + " " + uploadForm + " " + upload
                + (expectsContinue ? ", expects 100" : "") + ", read " + intake + ", answered " + status + " "
                + downloadForm + " " + download + ", mishap " + mishap + ", timeouts "
                + List.of(callTimeout, pauseTimeout, connectTimeout);
    }
}
