package dev.ringlet.differential;

import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.ringlet.fs.RingFile;
import dev.ringlet.fs.SequentialReader;
import dev.ringlet.fs.SequentialWriter;
import dev.ringlet.io.BufResult;
import dev.ringlet.io.IoBuffer;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Future;

/** A file of a {@link FileProgram}, and its calls in both forms. They are submitted, and the program waits for them. */
final class OpenFile {
    /** The three ways to read, and to write. */
    enum Form {
        ONCE,
        WHOLE,
        VECTORED
    }

    private static final int BLOCK_BYTES = 4096;

    private final Run run;
    private final String name;
    private final Opening opening;

    // The open sets the one of the run's side.
    private JdkFile jdk;
    private RingFile ring;
    private boolean isOpen;

    OpenFile(Run run, String name, Opening opening) {
        this.run = run;
        this.name = name;
        this.opening = opening;
    }

    /** Returns whether it could be opened. */
    boolean open() {
        run.call(
                name + " = " + opening,
                Run.done(() -> {
                    jdk = new JdkFile(opening);
                    opened(jdk.channel);
                }),
                () -> Pending.of(opening.on(run.loop()), file -> {
                    ring = file;
                    opened(file);
                    return null;
                }));
        return isOpen;
    }

    private void opened(AutoCloseable file) {
        run.closeLater(file);
        isOpen = true;
    }

    boolean isOpen() {
        return isOpen;
    }

    boolean appends() {
        return opening.options().contains(APPEND);
    }

    boolean isWritable() {
        return appends() || opening.options().contains(WRITE);
    }

    boolean isReadable() {
        return !isWritable() || opening.options().contains(READ);
    }

    boolean isDirect() {
        return opening.options().contains(Opening.DIRECT);
    }

    /** What positions and lengths must be multiples of. */
    int unit() {
        return isDirect() ? BLOCK_BYTES : 1;
    }

    void read(Form form, int length, long position) {
        List<Integer> rooms =
                form == Form.VECTORED ? run.dice.cut(length, 1 + run.dice.below(5), unit()) : List.of(length);
        int held = chooseOffset();
        List<byte[]> arrived = new ArrayList<>();
        List<IoBuffer> buffers = new ArrayList<>();
        run.call(
                name + ".read " + form + " " + rooms + " at " + position,
                () -> readOnJdk(form, rooms, position, arrived),
                () -> {
                    rooms.forEach(room -> buffers.add(run.withRoom(room, held)));
                    return count(
                            switch (form) {
                                case ONCE -> ring.readAsync(buffers.getFirst(), position);
                                case WHOLE -> ring.readExactAsync(buffers.getFirst(), length, position);
                                case VECTORED -> ring.readvAsync(buffers, position);
                            });
                });
        noteArrived(arrived, buffers, held);
    }

    /** Reads on through one sequential reader. */
    void readInSequence(List<Integer> lengths, long start) {
        long[] position = {start};
        SequentialReader reader = ring == null ? null : ring.reader(start);
        for (int length : lengths) {
            Form form = run.dice.among(List.of(Form.values()));
            List<Integer> rooms = form == Form.VECTORED ? run.dice.cut(length, 3, unit()) : List.of(length);
            List<byte[]> arrived = new ArrayList<>();
            List<IoBuffer> buffers = new ArrayList<>();
            run.call(
                    name + ".reader(" + start + ").read " + form + " " + rooms,
                    () -> readOnJdk(form, rooms, position[0], arrived),
                    () -> {
                        rooms.forEach(room -> buffers.add(run.withRoom(room, 0)));
                        return count(
                                switch (form) {
                                    case ONCE -> reader.readAsync(buffers.getFirst());
                                    case WHOLE -> reader.readExactAsync(buffers.getFirst());
                                    case VECTORED -> reader.readvAsync(buffers);
                                });
                    });
            position[0] += noteArrived(arrived, buffers, 0);
            run.call("its position", () -> position[0], () -> reader::position);
        }
    }

    private int readOnJdk(Form form, List<Integer> rooms, long position, List<byte[]> arrived) throws Exception {
        List<ByteBuffer> into = rooms.stream().map(ByteBuffer::allocate).toList();
        try {
            return switch (form) {
                case ONCE -> jdk.read(into.getFirst(), position);
                case WHOLE -> jdk.readExact(into.getFirst(), position);
                case VECTORED -> jdk.readv(into, position);
            };
        } finally {
            for (ByteBuffer piece : into) {
                byte[] bytes = new byte[piece.position()];
                piece.get(0, bytes);
                arrived.add(bytes);
            }
        }
    }

    // One of the lists is empty, by the run's side. A read that has failed shows what arrived too.
    private int noteArrived(List<byte[]> arrived, List<IoBuffer> buffers, int held) {
        buffers.forEach(buffer -> arrived.add(buffer.skip(held).readBytes()));
        run.note("it got " + arrived.stream().map(Trace::digest).toList());
        return arrived.stream().mapToInt(piece -> piece.length).sum();
    }

    void write(Form form, int length, long position) {
        byte[] bytes = run.dice.bytes(length);
        List<byte[]> pieces =
                form == Form.VECTORED ? run.dice.cut(bytes, 1 + run.dice.below(5), unit()) : List.of(bytes);
        int consumed = chooseOffset();
        run.submit(
                name + ".write " + form + " " + lengthsOf(pieces) + " at " + position,
                () -> jdk.write(bytes, position),
                () -> {
                    List<IoBuffer> buffers = buffersOf(pieces, consumed);
                    return drained(
                            switch (form) {
                                case ONCE -> ring.writeAsync(buffers.getFirst(), position);
                                case WHOLE -> ring.writeAllAsync(buffers.getFirst(), position);
                                case VECTORED -> ring.writevAsync(buffers, position);
                            },
                            buffers);
                });
    }

    /** Writes on through one sequential writer. */
    void writeInSequence(List<Integer> lengths, long start) {
        long[] position = {start};
        SequentialWriter writer = ring == null ? null : ring.writer(start);
        for (int length : lengths) {
            Form form = run.dice.among(List.of(Form.values()));
            byte[] bytes = run.dice.bytes(length);
            // The larger count is more than one system call takes.
            int pieceCount = form != Form.VECTORED ? 1 : run.dice.oneIn(6) && !isDirect() ? 1500 : 3;
            List<byte[]> pieces = run.dice.cut(bytes, pieceCount, unit());
            run.call(
                    name + ".writer(" + start + ").write " + form + " " + length + " in " + pieceCount,
                    () -> {
                        int count = jdk.write(bytes, position[0]);
                        position[0] += count;
                        return count;
                    },
                    () -> {
                        List<IoBuffer> buffers = buffersOf(pieces, 0);
                        return drained(
                                switch (form) {
                                    case ONCE -> writer.writeAsync(buffers.getFirst());
                                    case WHOLE -> writer.writeAllAsync(buffers.getFirst());
                                    case VECTORED -> writer.writevAllAsync(buffers);
                                },
                                buffers);
                    });
            run.call("its position", () -> appends() ? -1 : position[0], () -> writer::position);
        }
    }

    void truncate(long size) {
        run.submit(
                name + ".truncate " + size,
                Run.done(() -> jdk.channel.truncate(size)),
                () -> Pending.of(ring.truncateAsync(size)));
    }

    void sync(boolean metadata) {
        run.submit(
                name + (metadata ? ".sync" : ".syncData"),
                Run.done(() -> jdk.channel.force(metadata)),
                () -> Pending.of(metadata ? ring.syncAsync() : ring.syncDataAsync()));
    }

    void size() {
        run.call(name + ".size", () -> jdk.channel.size(), () -> Pending.of(ring.sizeAsync()));
    }

    void tryLock() {
        run.submit(name + ".tryLock", () -> jdk.tryLock(), () -> Pending.of(ring.tryLockAsync()));
    }

    void unlock() {
        run.submit(name + ".unlock", Run.done(() -> jdk.unlock()), () -> Pending.of(ring.unlockAsync()));
    }

    void close() {
        run.call(name + ".close", Run.done(() -> jdk.channel.close()), () -> Pending.of(ring.closeAsync()));
        isOpen = false;
    }

    // The bytes of a direct transfer must start at an aligned address.
    private int chooseOffset() {
        return isDirect() ? 0 : run.dice.below(4);
    }

    private List<IoBuffer> buffersOf(List<byte[]> pieces, int consumed) {
        return pieces.stream().map(piece -> run.holding(piece, consumed)).toList();
    }

    private static List<Integer> lengthsOf(List<byte[]> pieces) {
        return pieces.stream().map(piece -> piece.length).toList();
    }

    private static Pending count(Future<? extends BufResult<?>> transfer) {
        return () -> Pending.get(transfer).count();
    }

    private static Pending drained(Future<? extends BufResult<?>> write, List<IoBuffer> buffers) {
        return () -> {
            int count = Pending.get(write).count();
            int unsent = buffers.stream().mapToInt(IoBuffer::readableBytes).sum();
            return unsent == 0 ? count : count + ", with " + unsent + " unsent";
        };
    }
}
