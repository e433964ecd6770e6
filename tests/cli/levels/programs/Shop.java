import java.io.IOException;
import java.util.logging.Level;
import java.util.logging.Logger;

/** Logs with java.util.logging, prints a trace that it has caught, and dies of another. */
public class Shop {
    public static void main(String[] arguments) {
        Logger log = Logger.getLogger("shop");
        log.info("calm start");
        log.log(Level.SEVERE, "charge refused", new IOException("closed"));
        log.info("calm middle");
        log.info("looking up the price");
        new IllegalStateException("no price").printStackTrace();
        log.info("calm end");
        log.warning("running low");
        throw new RuntimeException("out of stock", new IOException("no supplier"));
    }
}
