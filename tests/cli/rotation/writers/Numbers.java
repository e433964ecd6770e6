import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.function.Consumer;

/** Logs each line of standard input, through the library that the argument names. */
public final class Numbers {
    private Numbers() {}

    public static void main(String[] arguments) throws IOException {
        boolean isLogback = arguments[0].equals("logback");
        Consumer<String> log = isLogback
                ? org.slf4j.LoggerFactory.getLogger("app")::info
                : org.apache.logging.log4j.LogManager.getLogger("app")::info;
        try (BufferedReader input = new BufferedReader(new InputStreamReader(System.in))) {
            input.lines().forEach(log);
        }
        // Stopping waits for the last archive to be finished.
        if (isLogback) {
            ((ch.qos.logback.classic.LoggerContext) org.slf4j.LoggerFactory.getILoggerFactory()).stop();
        } else {
            org.apache.logging.log4j.LogManager.shutdown();
        }
    }
}
