package dev.ringlet.differential;

import dev.ringlet.differential.OpenFile.Form;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/**
 * Calls on a few open files, which are mostly the same file on disk. A call makes one mistake at most, since nothing says
 * which of two is reported.
 */
final class FileProgram {
    private static final int MAX_BYTES = 3 << 20;
    private static final List<String> NAMES =
            List.of("file", "file", "file", "file", "hard", "link", "new", "dir/file");

    private final Run run;
    private final Dice dice;
    private final Path tree;
    private final List<OpenFile> files = new ArrayList<>();
    private int openCount;

    private FileProgram(Run run, Path tree) {
        this.run = run;
        this.tree = tree;
        dice = run.dice;
    }

    static Program in(Path tree) {
        return run -> new FileProgram(run, tree).execute();
    }

    private void execute() {
        for (int i = 0; i < 40; i++) {
            if (files.size() < 2 || (files.size() < 4 && dice.oneIn(10))) {
                open();
            } else {
                OpenFile file = dice.among(files);
                if (!file.isOpen()) {
                    files.remove(file);
                }
                use(file);
                run.awaitAll();
            }
        }
        files.forEach(OpenFile::close);
    }

    private void open() {
        Path path = tree.resolve(dice.oneIn(25) ? "dir" : dice.among(NAMES));
        OpenFile file = new OpenFile(run, "f" + openCount++, Opening.of(path, Opening.likelyOptions(dice), dice));
        if (file.open()) {
            files.add(file);
        }
    }

    private void use(OpenFile file) {
        int choice = dice.below(20);
        boolean mayMisuse = file.isOpen() && dice.oneIn(8);
        if (choice < 6 && (file.isReadable() || mayMisuse)) {
            read(file);
        } else if (choice < 16 && (file.isWritable() || mayMisuse)) {
            change(file);
        } else if (choice == 16) {
            file.close();
        } else if (choice == 17) {
            file.unlock();
        } else if (choice == 18) {
            file.sync(dice.oneIn(2));
        } else {
            file.size();
        }
    }

    private void read(OpenFile file) {
        if (file.isReadable() && dice.oneIn(4)) {
            file.readInSequence(
                    Stream.generate(() -> Math.max(1, length(file))).limit(3).toList(), position(file));
        } else {
            Form form = form();
            int length = Math.max(form == Form.WHOLE ? 0 : 1, length(file));
            file.read(form, length, anyPosition(file, file.isReadable() && length > 0));
        }
    }

    private void change(OpenFile file) {
        int choice = dice.below(10);
        if (choice < 3) {
            file.tryLock();
        } else if (choice == 3) {
            file.truncate(anyPosition(file, file.isWritable()));
        } else if (choice == 4 && file.isWritable()) {
            file.writeInSequence(Stream.generate(() -> length(file)).limit(3).toList(), position(file));
        } else if (choice < 7 && file.isWritable()) {
            changeWithoutWaiting(file);
        } else {
            int length = length(file);
            file.write(form(), length, anyPosition(file, file.isWritable() && length > 0));
        }
    }

    private void changeWithoutWaiting(OpenFile file) {
        // Direct writes at positions run side by side, so only those that lie apart have a set outcome.
        boolean mayOverlap = !file.isDirect() || file.appends();
        boolean isLong = dice.oneIn(8) && !file.isDirect();
        long position = position(file);
        for (int left = isLong ? 300 : 2 + dice.below(8); left > 0; left--) {
            int choice = dice.below(isLong ? 200 : 12);
            if (choice < 2) {
                file.truncate(position(file));
            } else if (choice == 2) {
                file.sync(dice.oneIn(2));
            } else {
                // A write that carries on where the last one ends can be gathered with it.
                position = choice < 6 && mayOverlap ? position(file) : position;
                int length = isLong ? dice.below(40) : length(file);
                file.write(isLong && choice > 6 ? Form.WHOLE : form(), length, position);
                position += length;
            }
        }
    }

    private Form form() {
        return dice.among(List.of(Form.values()));
    }

    private int length(OpenFile file) {
        return mostlyAligned(file, dice.size(dice.oneIn(3) ? MAX_BYTES : 100_000));
    }

    private long position(OpenFile file) {
        return mostlyAligned(file, dice.oneIn(2) ? dice.below(12_000) : dice.size(dice.oneIn(3) ? MAX_BYTES : 100_000));
    }

    private long anyPosition(OpenFile file, boolean mayBeWrong) {
        return mayBeWrong && file.isOpen() && dice.oneIn(15)
                ? dice.among(List.of(-1L, Long.MAX_VALUE))
                : position(file);
    }

    private int mostlyAligned(OpenFile file, int value) {
        int unit = file.isDirect() && dice.oneIn(10) ? dice.among(List.of(1, 512)) : file.unit();
        return Math.ceilDiv(value, unit) * unit;
    }
}
