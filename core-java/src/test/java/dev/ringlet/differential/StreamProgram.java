package dev.ringlet.differential;

import dev.ringlet.differential.OpenFile.Form;
import dev.ringlet.io.IoBuffer;
import dev.ringlet.os.InputPipe;
import dev.ringlet.os.OutputPipe;
import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/**
 * Reads {@link #INPUT_BYTES} of standard input and writes to standard output and error, while another thread writes to
 * {@link System#err}. That thread's bytes are negative and the program's positive, so they can be told apart however they
 * mix. A zero ends the output of each program.
 */
final class StreamProgram {
    static final int INPUT_BYTES = 150_000;

    private static final FileInputStream IN = new FileInputStream(FileDescriptor.in);
    private static final FileOutputStream OUT = new FileOutputStream(FileDescriptor.out);
    private static final FileOutputStream ERR = new FileOutputStream(FileDescriptor.err);

    private final Run run;
    private final Dice dice;
    private InputPipe in;
    private OutputPipe out;
    private OutputPipe err;

    private StreamProgram(Run run) {
        this.run = run;
        dice = run.dice;
        run.call("open the streams", () -> null, () -> () -> {
            in = run.closeLater(Pending.get(InputPipe.openStandardInputAsync(run.loop())));
            out = run.closeLater(Pending.get(OutputPipe.openStandardOutputAsync(run.loop())));
            err = run.closeLater(Pending.get(OutputPipe.openStandardErrorAsync(run.loop())));
            return null;
        });
    }

    static void execute(Run run) throws IOException {
        StreamProgram program = new StreamProgram(run);
        try (ExecutorService otherThread = Executors.newSingleThreadExecutor()) {
            for (int length : run.dice.cut(INPUT_BYTES, 8, 1)) {
                program.read(length);
                for (int i = 0; i < 4; i++) {
                    List<byte[]> noise = run.dice.cut(program.marked(400, -1), 40, 1);
                    otherThread.execute(() -> noise.forEach(System.err::writeBytes));
                    program.write();
                }
            }
        }
        OUT.write(0);
    }

    /** Reads what the programs have left over, and meets the end in each form. */
    static void readToTheEnd(Run run) {
        StreamProgram program = new StreamProgram(run);
        for (Form form : List.of(Form.WHOLE, Form.ONCE, Form.VECTORED)) {
            program.read(form, 1000);
        }
    }

    private void read(int length) throws IOException {
        if (dice.oneIn(6)) {
            // Ringlet must have taken no more than it was asked for, and must carry on after what others take.
            byte[] bytes = new byte[length];
            run.note("the JDK reads " + IN.readNBytes(bytes, 0, length) + ": " + Trace.digest(bytes));
        } else {
            read(dice.among(List.of(Form.values())), length);
        }
    }

    // A stream may move fewer bytes than it was asked to, so each form is repeated until it has moved them all.
    private void read(Form form, int length) {
        List<Integer> rooms = dice.cut(length, form == Form.VECTORED ? 3 : 1, 1);
        run.call(
                "read " + form + " " + rooms,
                () -> {
                    byte[] bytes = new byte[length];
                    int count = IN.readNBytes(bytes, 0, length);
                    return Trace.digest(Arrays.copyOf(bytes, count)) + (count < length ? " and the end" : "");
                },
                () -> () -> readOnRinglet(form, rooms, length));
    }

    private String readOnRinglet(Form form, List<Integer> rooms, int length) throws Exception {
        List<IoBuffer> buffers =
                rooms.stream().map(room -> run.withRoom(room, 1)).toList();
        int total = 0;
        int count = 0;
        try {
            while (total < length && count >= 0) {
                count = switch (form) {
                    case ONCE -> Pending.get(in.readAsync(buffers.getFirst())).count();
                    case WHOLE ->
                        Pending.get(in.readExactAsync(buffers.getFirst())).count();
                    case VECTORED -> Pending.get(in.readvAsync(buffers)).count();
                };
                total += count;
            }
        } catch (EOFException end) {
            count = -1;
        }
        ByteArrayOutputStream arrived = new ByteArrayOutputStream();
        buffers.forEach(buffer -> arrived.writeBytes(buffer.skip(1).readBytes()));
        return Trace.digest(arrived.toByteArray()) + (count < 0 ? " and the end" : "");
    }

    private void write() throws IOException {
        byte[] bytes = marked(dice.size(dice.oneIn(10) ? 2 << 20 : 70_000), 1);
        if (dice.oneIn(8)) {
            run.note("System.out writes " + bytes.length);
            System.out.write(bytes);
            System.out.flush();
            return;
        }
        boolean toError = dice.oneIn(3);
        Form form = dice.among(List.of(Form.values()));
        List<byte[]> pieces = dice.cut(bytes, form == Form.VECTORED ? 3 : 1, 1);
        run.call(
                (toError ? "err" : "out") + ".write " + form + " " + bytes.length,
                () -> {
                    (toError ? ERR : OUT).write(bytes);
                    return bytes.length;
                },
                () -> () -> writeOnRinglet(toError ? err : out, form, pieces));
    }

    private int writeOnRinglet(OutputPipe stream, Form form, List<byte[]> pieces) throws Exception {
        List<IoBuffer> buffers =
                pieces.stream().map(piece -> run.holding(piece, 1)).toList();
        int total = 0;
        do {
            total += switch (form) {
                case ONCE -> Pending.get(stream.writeAsync(buffers.getFirst())).count();
                case WHOLE ->
                    Pending.get(stream.writeAllAsync(buffers.getFirst())).count();
                case VECTORED -> Pending.get(stream.writevAsync(buffers)).count();
            };
        } while (form != Form.WHOLE && buffers.stream().anyMatch(buffer -> buffer.readableBytes() > 0));
        return total;
    }

    private byte[] marked(int length, int sign) {
        byte[] bytes = dice.bytes(length);
        for (int i = 0; i < length; i++) {
            bytes[i] = (byte) (sign * (1 + (bytes[i] & 63)));
        }
        return bytes;
    }
}
